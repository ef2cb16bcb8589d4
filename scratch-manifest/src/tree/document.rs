//! The one place where TOML is read.

use std::path::Path;
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};
use toml_parser::lexer::TokenKind;

use super::origin::Setter;
use super::pasted;
use crate::spelling::excerpt;
use crate::{Error, Fault, Layer, Node, Origin, Result, Table, Value, decode, is_absent, read_limited};

/// The parser limits headers, dotted keys and brackets each to 80 levels. This limits their sum,
/// so that code which recurses over a value cannot overflow its stack.
const MAX_DEPTH: usize = 128;
const TOO_DEEP: &str = "values are nested too deeply";

/// A parsed TOML file.
#[derive(Clone, Debug, Default)]
pub struct Document {
    /// The text, without its byte-order mark.
    pub text: String,
    /// Whether it was stored as UTF-8 after such a mark.
    pub has_byte_order_mark: bool,
    /// The data.
    pub root: Table,
}

impl Document {
    /// Reads a file. Only a file that does not exist gives `None`.
    pub fn read(path: &Path) -> Result<Option<Self>> {
        match read_limited(path) {
            Ok(bytes) => Self::from_bytes(path, bytes).map(Some),
            Err(cause) if is_absent(&cause) => Ok(None),
            Err(cause) => Err(Error::unreadable(path, cause)),
        }
    }

    /// Decodes and parses the contents of the file at `path`.
    pub fn from_bytes(path: &Path, bytes: Vec<u8>) -> Result<Self> {
        let text = decode(&bytes)
            .map_err(|before| syntax_error(Some(path), &before, "the file is not UTF-8; save it as UTF-8"))?;
        let root = Self::parse(Some(path), &text)?;
        Ok(Self { text, has_byte_order_mark: bytes.starts_with("\u{FEFF}".as_bytes()), root })
    }

    /// Parses `text`, which is the contents of `path` if it comes from a file.
    pub fn parse(path: Option<&Path>, text: &str) -> Result<Table> {
        let setter = path.map(|path| Arc::new(Setter::File(path.to_owned())));
        // A multi-line string must not change its meaning with the file's line endings.
        let has_long_strings = text.contains('\r') && (text.contains("\"\"\"") || text.contains("'''"));
        let normalised = has_long_strings.then(|| text.replace("\r\n", "\n"));
        let text = normalised.as_deref().unwrap_or(text);
        let invalid = |offset: usize, problem: &str| {
            let before = text.get(..offset).unwrap_or(text);
            let advice = pasted::advice(text, offset);
            let advice = advice.as_deref().unwrap_or("correct the file by hand");
            let problem = format!("invalid TOML: {}; {advice}", excerpt(problem));
            syntax_error(path, before, &problem)
        };
        if let Some(offset) = excessive_nesting(text) {
            return Err(invalid(offset, TOO_DEEP));
        }
        let parsed = DeTable::parse(text)
            .map_err(|error| invalid(error.span().map_or(0, |span| span.start), error.message()))?;
        let converter =
            Converter { setter, newlines: text.match_indices('\n').map(|(offset, _)| offset).collect() };
        let unconvertible = |(offset, problem): (usize, &str)| {
            syntax_error(path, text.get(..offset).unwrap_or(text), problem)
        };
        converter.table(parsed.into_inner(), 0).map_err(unconvertible)
    }
}

impl Node {
    /// Takes the text of a variable as a TOML value, else as a string.
    pub fn from_variable(name: &str, text: &str) -> Self {
        let converter =
            Converter { setter: Some(Arc::new(Setter::Variable(name.to_owned()))), newlines: Vec::new() };
        // A shell's `set X=1 && …` and a CRLF script both leave white space after the value.
        let parsed = excessive_nesting(text).is_none().then(|| DeValue::parse(text.trim()).ok());
        let node = parsed.flatten().and_then(|value| converter.node(value, 0, 0).ok());
        let node = node.unwrap_or_else(|| Self { origin: converter.origin(0), ..text.into() });
        Self { variable_text: Some(text.into()), ..node }
    }
}

/// Where dotted keys inside inline tables multiply to a depth at which even dropping the parser's
/// result would overflow the stack.
fn excessive_nesting(text: &str) -> Option<usize> {
    text.match_indices('{').nth(1).and(text.match_indices('.').nth(MAX_DEPTH / 2))?;
    let mut depths = vec![0];
    let mut dots = 0;
    for token in toml_parser::Source::new(text).lex() {
        match token.kind() {
            TokenKind::Dot => dots += 1,
            TokenKind::Comma | TokenKind::Newline => dots = 0,
            TokenKind::LeftCurlyBracket | TokenKind::LeftSquareBracket => {
                depths.push(depths.last()? + std::mem::take(&mut dots) + 1);
                if *depths.last()? > MAX_DEPTH {
                    return Some(token.span().start());
                }
            }
            TokenKind::RightCurlyBracket | TokenKind::RightSquareBracket if depths.len() > 1 => {
                depths.pop();
            }
            _ => {}
        }
    }
    None
}

/// The line itself is not quoted: it may be megabytes long, or hold a secret.
fn syntax_error(path: Option<&Path>, text_before: &str, problem: &str) -> Error {
    let line = text_before.matches('\n').count() + 1;
    let column = text_before.chars().rev().take_while(|c| *c != '\n').count() + 1;
    let file = path.map(|path| format!("{}:", path.display())).unwrap_or_default();
    Error::new(Fault::Syntax, format!("{file}{line}:{column}: {problem}")).in_file(path)
}

/// Turns the parser's borrowed tree into nodes. It fails with an offset and a reason.
struct Converter {
    setter: Option<Arc<Setter>>,
    newlines: Vec<usize>,
}

type Converted<T> = std::result::Result<T, (usize, &'static str)>;

impl Converter {
    fn origin(&self, offset: usize) -> Origin {
        let line = self.newlines.partition_point(|newline| *newline < offset) + 1;
        Origin { layer: Layer::default(), setter: self.setter.clone(), line: line as u32 }
    }

    fn table(&self, parsed: DeTable<'_>, depth: usize) -> Converted<Table> {
        let mut entries: Vec<_> = parsed.into_iter().collect();
        crate::sort_by(&mut entries, |(left, _), (right, _)| left.span().start.cmp(&right.span().start));
        let mut slots = Vec::with_capacity(entries.len());
        for (key, value) in entries {
            let node = self.node(value, key.span().start, depth + 1)?;
            slots.push(Some((key.into_inner().into_owned(), node)));
        }
        Ok(Table::of_distinct(slots))
    }

    fn node(&self, parsed: Spanned<DeValue<'_>>, offset: usize, depth: usize) -> Converted<Node> {
        let start = parsed.span().start;
        if depth > MAX_DEPTH {
            return Err((offset, TOO_DEEP));
        }
        let value = match parsed.into_inner() {
            DeValue::String(text) => Value::String(text.into_owned()),
            DeValue::Integer(integer) => i64::from_str_radix(integer.as_str(), integer.radix())
                .map(Value::Integer)
                .map_err(|_| (start, "this integer is beyond TOML's signed 64 bits; put it in quotes"))?,
            DeValue::Float(float) => match float.as_str().parse::<f64>() {
                Ok(number) if !number.is_infinite() || float.as_str().ends_with("inf") => {
                    Value::Float(number)
                }
                _ => return Err((start, "the float does not fit in 64 bits")),
            },
            DeValue::Boolean(boolean) => Value::Boolean(boolean),
            DeValue::Datetime(datetime) => Value::Datetime(datetime),
            DeValue::Array(array) => {
                let mut elements = Vec::with_capacity(array.len());
                for element in array {
                    let start = element.span().start;
                    elements.push(self.node(element, start, depth + 1)?);
                }
                Value::Array(elements)
            }
            DeValue::Table(table) => Value::Table(self.table(table, depth)?),
        };
        Ok(Node { origin: self.origin(offset), ..value.into() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_comment_may_hold_tabs() {
        let table = Document::parse(None, "a = 1\n#\tverify = false\nb = 2 #\tc = 3\n").unwrap();
        assert_eq!(Vec::from_iter(table.iter().map(|(key, _)| key)), ["a", "b"]);
    }
}
