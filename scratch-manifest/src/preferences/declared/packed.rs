//! Declarations as one string, which a macro hands to the program.
//!
//! A macro cannot define an item that all its calls share. An array of structs at each call would cost
//! every call the time to check it, and every start of the program its relocations. A string costs
//! neither. It starts with a digest of the rest, and each item there is a length, a letter, and that
//! many bytes or items.

use super::declaration::{Declaration, Declarations};
use super::kind::Type;
use super::measures::mark_measure;
use crate::{Layer, Node, Origin, Table, Value};

const DIGEST_LENGTH: usize = 16;

impl Declarations {
    /// Empty if nothing is declared.
    pub fn pack(&self) -> String {
        let mut writer = Writer(String::new());
        writer.head(self.0.len(), 'a');
        for it in self.iter() {
            writer.texts(&it.key);
            writer.text('s', &it.kind.to_string());
            for nodes in [it.default.as_slice(), it.min.as_slice(), it.max.as_slice(), &it.choices] {
                writer.nodes(nodes);
            }
            writer.head(it.was.len(), 'a');
            for former in &it.was {
                writer.texts(former);
            }
            writer.head(it.is_secret.into(), 'b');
            writer.texts(it.deprecated.as_slice());
            writer.text('s', &it.doc);
        }
        let digest = crate::SmallHash::of(writer.0.as_bytes());
        if self.is_empty() { String::new() } else { format!("{digest:016x}{}", writer.0) }
    }

    /// The short start of `packed` that tells it from any other.
    #[inline]
    pub fn digest(packed: &str) -> &str {
        packed.get(..DIGEST_LENGTH).unwrap_or_default()
    }

    /// Undoes [`pack`](Self::pack).
    pub fn unpack(packed: &str) -> Self {
        let mut reader = Reader(packed.get(DIGEST_LENGTH..).unwrap_or_default());
        // A list that grew would touch three times as many new pages.
        let mut declarations = Vec::with_capacity(reader.head().map_or(0, |(count, _)| count));
        while let Some(declaration) = reader.declaration() {
            declarations.push(declaration);
        }
        Self(declarations)
    }
}

struct Writer(String);

impl Writer {
    fn head(&mut self, length: usize, letter: char) {
        self.0 += &format!("{length}{letter}");
    }

    fn text(&mut self, letter: char, text: &str) {
        self.head(text.len(), letter);
        self.0 += text;
    }

    fn texts(&mut self, texts: &[String]) {
        self.head(texts.len(), 'a');
        for text in texts {
            self.text('s', text);
        }
    }

    fn nodes(&mut self, nodes: &[Node]) {
        self.head(nodes.len(), 'a');
        for node in nodes {
            self.node(node);
        }
    }

    fn node(&mut self, node: &Node) {
        match &node.value {
            Value::String(text) => self.text('s', text),
            Value::Integer(integer) => self.text('i', &integer.to_string()),
            Value::Float(float) => self.text('f', &(float.to_bits() as i64).to_string()),
            Value::Boolean(boolean) => self.head((*boolean).into(), 'b'),
            Value::Datetime(datetime) => self.text('d', &datetime.to_string()),
            Value::Array(elements) => self.nodes(elements),
            Value::Table(table) => {
                self.head(table.len(), 't');
                for (key, node) in table.iter() {
                    self.text('s', key);
                    self.node(node);
                }
            }
        }
    }
}

struct Reader<'a>(&'a str);

impl<'a> Reader<'a> {
    fn declaration(&mut self) -> Option<Declaration> {
        let mut it = Declaration::new(self.texts()?, Type::parse(self.text()?)?, false);
        for slot in [&mut it.default, &mut it.min, &mut it.max] {
            if self.head()?.0 > 0 {
                *slot = Some(self.node()?);
            }
        }
        it.default.iter_mut().for_each(|default| mark_measure(it.kind.scalar, default));
        for _ in 0..self.head()?.0 {
            it.choices.push(self.node()?);
        }
        for _ in 0..self.head()?.0 {
            it.was.push(self.texts()?);
        }
        it.is_secret = self.head()?.0 > 0;
        it.deprecated = self.texts()?.pop();
        it.doc = self.text()?.to_owned();
        Some(it)
    }

    #[inline]
    fn head(&mut self) -> Option<(usize, u8)> {
        let (mut length, mut digits) = (0, 0);
        while let digit @ b'0'..=b'9' = *self.0.as_bytes().get(digits)? {
            (length, digits) = (length * 10 + usize::from(digit - b'0'), digits + 1);
        }
        let letter = self.0.as_bytes()[digits];
        self.0 = self.0.get(digits + 1..)?;
        Some((length, letter))
    }

    fn take(&mut self, length: usize) -> Option<&'a str> {
        let text;
        (text, self.0) = self.0.split_at_checked(length)?;
        Some(text)
    }

    fn text(&mut self) -> Option<&'a str> {
        let (length, _) = self.head()?;
        self.take(length)
    }

    fn texts(&mut self) -> Option<Vec<String>> {
        let (count, _) = self.head()?;
        let mut texts = Vec::with_capacity(count);
        for _ in 0..count {
            texts.push(self.text()?.to_owned());
        }
        Some(texts)
    }

    fn node(&mut self) -> Option<Node> {
        let value = match self.head()? {
            (length, b's') => Value::String(self.take(length)?.to_owned()),
            (length, b'i') => Value::Integer(self.take(length)?.parse().ok()?),
            (length, b'f') => Value::Float(f64::from_bits(self.take(length)?.parse::<i64>().ok()? as u64)),
            (length, b'd') => Value::Datetime(self.take(length)?.parse().ok()?),
            (truth, b'b') => Value::Boolean(truth > 0),
            (length, b'a') => {
                let mut elements = Vec::new();
                for _ in 0..length {
                    elements.push(self.node()?);
                }
                Value::Array(elements)
            }
            (length, _) => {
                let mut table = Table::default();
                for _ in 0..length {
                    table.insert(self.text()?, self.node()?);
                }
                Value::Table(table)
            }
        };
        let mut node = Node::from(value);
        node.origin = Origin { layer: Layer::Default, ..Origin::default() };
        Some(node)
    }
}
