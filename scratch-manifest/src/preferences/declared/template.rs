//! A file in which every setting is a comment.
//!
//! Prose starts with `##` and a setting with `#`, so that taking one `#` off every line leaves TOML.

use super::declaration::Declaration;
use super::kind::Scalar;
use crate::{Node, render};

impl Declaration {
    /// Its paragraph in a template. `remark` joins what is said of its type.
    /// An entry that is not `is_offered` is all prose.
    pub fn template(&self, remark: Option<String>, is_offered: bool) -> String {
        let mut facts = Vec::from_iter((self.kind.scalar != Scalar::Any).then(|| self.kind.to_string()));
        facts.extend(self.remarks());
        facts.extend(self.default.is_none().then(|| "no default".to_owned()));
        facts.extend(remark);
        let mut paragraph = String::new();
        for line in self.doc.trim().lines().chain(facts.join("; ").lines()) {
            paragraph += format!("## {}", escaped(line)).trim_end();
            paragraph.push('\n');
        }
        let sample = self.sample();
        let mark = if is_offered && sample.is_some() && self.deprecated.is_none() { "#" } else { "##" };
        let key = self.name();
        paragraph + &escaped(&format!("{mark} {key} = {}", sample.as_deref().unwrap_or("…"))) + "\n"
    }

    /// The default, or else some value that is allowed, if the type is known.
    fn sample(&self) -> Option<String> {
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

/// With TOML's escape for whatever could end a comment, drive a terminal or reorder the text.
fn escaped(line: &str) -> String {
    let mut escaped = String::new();
    for character in line.chars() {
        let is_hidden = matches!(character, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
        if is_hidden || (character.is_control() && character != '\t') {
            escaped += &format!("\\u{:04X}", u32::from(character));
        } else {
            escaped.push(character);
        }
    }
    escaped
}
