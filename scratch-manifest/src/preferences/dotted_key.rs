//! The key of one preference.

use std::borrow::Cow;
use std::fmt;

use toml_parser::parser::{Event, EventKind, parse_key};
use toml_parser::{ParseError, Source};

use super::is_directive;
use crate::spelling::excerpt;
use crate::{Error, Fault, Node, Result, Table, render};

/// Stays under the parser's limit even beneath a manifest's four-part header.
const MAX_PARTS: usize = 64;

/// A checked TOML dotted key, such as `server.port` or `hosts."example.org"`.
#[derive(Clone, Debug)]
pub struct DottedKey<'a>(Vec<Cow<'a, str>>);

impl<'a> DottedKey<'a> {
    /// Parses a key.
    pub fn parse(text: &'a str) -> Result<Self> {
        let is_bare = |part: &str| {
            !part.is_empty() && part.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_' || b == b'-')
        };
        let parts = if text.split('.').all(is_bare) {
            Some(text.split('.').map(Cow::Borrowed).collect())
        } else {
            parse_quoted(text)
        };
        let problem = match parts {
            None => "write a TOML dotted key, such as `server.port` or `hosts.\"example.org\"`",
            Some(parts) if parts.len() > MAX_PARTS => "it is nested too deeply",
            Some(parts) if parts.iter().any(|part| is_directive(part)) => {
                "`__clear__` and `__inherit__` are reserved for controlling layers"
            }
            Some(parts) => return Ok(Self(parts)),
        };
        // In `key=value`, the value may be a secret.
        let shown = text.split_once('=').map_or(text.to_owned(), |(key, _)| format!("{key}=…"));
        Err(Error::new(Fault::Key, format!("invalid preference key {:?}: {problem}", excerpt(&shown))))
    }

    /// The parts between the dots. There is at least one.
    pub fn parts(&self) -> &[Cow<'a, str>] {
        &self.0
    }

    /// The key with these parts, of which there is at least one.
    pub fn of_parts(parts: &'a [impl AsRef<str>]) -> Self {
        Self(parts.iter().map(|part| Cow::Borrowed(part.as_ref())).collect())
    }

    /// The parts, owned.
    pub fn to_path(&self) -> Vec<String> {
        self.0.iter().map(|part| part.to_string()).collect()
    }

    /// The node that this key means in `root`.
    pub fn find_in<'t>(&self, root: &'t Table) -> Result<Found<'t>> {
        let mut table = root;
        for (index, part) in self.0.iter().enumerate() {
            let Some((_, node)) = table.find(part)? else { break };
            if index + 1 == self.0.len() {
                return Ok(Found::Node(node));
            }
            match node.as_table() {
                Some(nested) => table = nested,
                None => return Ok(Found::NotATable { depth: index + 1, node }),
            }
        }
        Ok(Found::Nothing)
    }
}

/// What stands at a key.
#[derive(Clone, Copy, Debug)]
pub enum Found<'t> {
    /// The key is not set.
    Nothing,
    /// Its value.
    Node(&'t Node),
    /// The key leads through a value that is no table.
    NotATable {
        /// How many parts of the key name that value.
        depth: usize,
        /// That value.
        node: &'t Node,
    },
}

impl fmt::Display for DottedKey<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&render::dotted(&self.0))
    }
}

fn parse_quoted(text: &str) -> Option<Vec<Cow<'_, str>>> {
    let text = text.trim_matches([' ', '\t']);
    // The lexer would skip a byte-order mark, and so accept two keys as one.
    if text.starts_with('\u{FEFF}') {
        return None;
    }
    let source = Source::new(text);
    let mut events: Vec<Event> = Vec::new();
    let mut error: Option<ParseError> = None;
    parse_key(&source.lex().into_vec(), &mut events, &mut error);
    let mut parts = Vec::new();
    for event in events.iter().filter(|event| event.kind() == EventKind::SimpleKey) {
        let mut part = Cow::Borrowed("");
        source.get(event)?.decode_key(&mut part, &mut error);
        parts.push(part);
    }
    (error.is_none() && !parts.is_empty()).then_some(parts)
}
