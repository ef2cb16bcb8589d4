//! A declaration in words: for errors, for listings, and for a file in which every setting is a comment.

use super::declaration::Declaration;
use super::kind::Scalar;
use super::secrets::MASK;
use crate::spelling::nearest;
use crate::{Node, render};

impl Declaration {
    /// What a value must be.
    pub fn expectation(&self) -> String {
        let (least, greatest) = self.kind.scalar.range().unwrap_or((i64::MIN, i64::MAX));
        let min = self.min.as_ref().map(Node::excerpt).or((least > i64::MIN).then(|| least.to_string()));
        let max =
            self.max.as_ref().map(Node::excerpt).or((greatest < i64::MAX).then(|| greatest.to_string()));
        let preposition = if min.is_some() && max.is_some() { "from" } else { "of" };
        let range = between(min, max).map(|range| format!(" {preposition} {range}")).unwrap_or_default();
        let (noun, form) = match self.kind.scalar {
            Scalar::Bool => ("`true` or `false`", ""),
            Scalar::Integer(_) => ("an integer", ""),
            Scalar::Float("f32") if range.is_empty() => ("a number within the range of f32", ""),
            Scalar::Float(_) => ("a number", ""),
            Scalar::String => ("a string", ""),
            Scalar::Path => ("a path", ", as a string"),
            Scalar::Duration => ("a duration", ", with a unit as in \"90s\" or \"1h 30m\""),
            Scalar::Size => ("a size", ", in bytes or with a unit as in \"10MiB\""),
            Scalar::Table => ("a table", ""),
            Scalar::Any => ("anything", ""),
        };
        let scalar = self.one_of().unwrap_or_else(|| format!("{noun}{range}"));
        "an array in which each element is ".repeat(self.kind.depth) + &scalar + form
    }

    fn one_of(&self) -> Option<String> {
        let choices: Vec<String> = self.choices.iter().map(|it| render::inline(&it.value)).collect();
        (!choices.is_empty()).then(|| format!("one of {}", choices.join(", ")))
    }

    /// "is …, but must be …", where `offender` is `node` or an element of it.
    pub(super) fn complaint(&self, node: &Node, offender: &Node) -> String {
        let verb = if std::ptr::eq(node, offender) { "is" } else { "holds" };
        let kind = offender.value.type_name();
        // A table's values may be secrets, and have nothing to do with the mistake.
        let is_shown = !self.is_secret && offender.as_table().is_none();
        let found = if is_shown { format!("{} ({kind})", offender.excerpt()) } else { kind.to_owned() };
        let choices = self.choices.iter().filter_map(Node::as_str);
        let advice = offender.as_str().filter(|_| is_shown).and_then(|typed| nearest(typed, choices));
        let advice = advice.map(|choice| format!("; did you mean {choice:?}?")).unwrap_or_default();
        format!("{verb} {found}, but must be {}{advice}", self.expectation())
    }

    /// Its limits, and whatever else a table of declarations has no column for.
    pub fn remarks(&self) -> Vec<String> {
        let range = between(self.min.as_ref().map(Node::excerpt), self.max.as_ref().map(Node::excerpt));
        let mut remarks = Vec::from_iter(self.one_of().or(range));
        remarks.extend(self.is_secret.then(|| "secret".to_owned()));
        remarks.extend(self.was.iter().map(|former| format!("was {}", render::dotted(former))));
        remarks.extend(self.deprecated.as_ref().map(|advice| format!("deprecated: {advice}")));
        remarks
    }

    /// The default as TOML, fit to be shown.
    pub fn shown_default(&self) -> Option<String> {
        let default = self.default.as_ref()?;
        Some(if self.is_secret { format!("{MASK:?}") } else { render::inline(&default.value) })
    }

    /// Its paragraph in a template. `remark` joins what is said of its type.
    ///
    /// Prose starts with `##` and a setting with `#`, so that taking one `#` off every line leaves TOML. An entry that
    /// is not `is_offered` is all prose.
    pub fn template(&self, remark: Option<String>, is_offered: bool) -> String {
        let mut facts = Vec::from_iter((self.kind.scalar != Scalar::Any).then(|| self.kind.to_string()));
        facts.extend(self.remarks());
        facts.extend(self.default.is_none().then(|| "no default".to_owned()).into_iter().chain(remark));
        let mut paragraph = String::new();
        for line in self.doc.trim().lines().chain(facts.join("; ").lines()) {
            paragraph = paragraph + format!("## {}", escaped(line)).trim_end() + "\n";
        }
        let sample = self.sample();
        let mark = if is_offered && sample.is_some() && self.deprecated.is_none() { "#" } else { "##" };
        paragraph + &escaped(&format!("{mark} {} = {}", self.name(), sample.as_deref().unwrap_or("…"))) + "\n"
    }

    /// The default, or else some value that is allowed, if the type is known.
    pub fn sample(&self) -> Option<String> {
        let Self { default, choices, min, max, kind, is_secret, .. } = self;
        let element = choices.first().or(min.as_ref()).or(max.as_ref()).filter(|_| kind.depth == 0);
        let plain = match (default.as_ref().filter(|_| !is_secret).or(element), kind.scalar) {
            (Some(Node { value, .. }), _) => return Some(render::inline(value)),
            _ if kind.depth > 0 => "[]",
            (_, Scalar::Bool) => "false",
            (_, Scalar::Integer(_) | Scalar::Size) => "0",
            (_, Scalar::Float(_)) => "0.0",
            (_, Scalar::Duration) => "\"0s\"",
            (_, Scalar::Table) => "{}",
            (_, Scalar::String | Scalar::Path) => "\"\"",
            (_, Scalar::Any) => return None,
        };
        Some(plain.to_owned())
    }
}

fn between(min: Option<String>, max: Option<String>) -> Option<String> {
    match (min, max) {
        (Some(min), Some(max)) => Some(format!("{min} to {max}")),
        (Some(min), None) => Some(format!("{min} or more")),
        (None, max) => Some(format!("{} or less", max?)),
    }
}

/// With TOML's escape for whatever could end a comment, drive a terminal or reorder the text.
pub fn escaped(line: &str) -> String {
    let is_hidden =
        |it: char| it.is_control() || matches!(it, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    let escape = |it| if is_hidden(it) && it != '\t' { format!("\\u{:04X}", it as u32) } else { it.into() };
    line.chars().map(escape).collect()
}
