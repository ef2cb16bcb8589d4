//! A short cut through the TOML that most files are: bare keys, headers, and values without escapes.
//!
//! In a new process the full parser costs more than all the system calls of a first load. This one gives up
//! at anything else and at every mistake, so the full parser still decides what is valid, and words each error.

use std::sync::Arc;

use crate::origin::{Layer, Origin, Place};
use crate::value::{Node, Table, Value};

const MAX_DEPTH: usize = 8;
/// Repeated keys and headers are found by a scan.
const MAX_SCANNED: usize = 64;

pub(crate) fn parse(text: &str, place: &Option<Arc<Place>>) -> Option<Table> {
    let mut reader = Reader { text, at: 0, line: 1, place };
    let mut root = reader.body()?;
    // Only what a header made may be added to by another. An array's path ends in "".
    let mut headers: Vec<Vec<&str>> = Vec::new();
    while reader.take(b'[') {
        let is_array = reader.take(b'[');
        let (origin, mut path) = (reader.origin(), vec![reader.key()?]);
        while !is_array && path.len() < MAX_DEPTH && reader.take(b'.') {
            path.push(reader.key()?);
        }
        let is_closed = reader.take(b']') && (!is_array || reader.take(b']')) && reader.ends_line();
        (is_closed && headers.len() < MAX_SCANNED).then_some(())?;
        let node = |value: Value| Node { origin: origin.clone(), ..value.into() };
        let section = node(Value::Table(reader.body()?));

        let (last, parents) = (path[path.len() - 1], path.len() - 1);
        let mut table = &mut root;
        for (depth, key) in path[..parents].iter().enumerate() {
            if table.get(key).is_none() {
                table.insert(*key, node(Value::Table(Table::default())));
            } else if !headers.iter().any(|header| header.starts_with(&path[..=depth])) {
                return None;
            }
            table = table.get_mut(key)?.as_table_mut()?;
        }
        path.extend(is_array.then_some(""));
        match table.get_mut(last).map(|existing| &mut existing.value) {
            None => table.insert(last, if is_array { node(Value::Array(vec![section])) } else { section }),
            Some(Value::Array(elements)) if is_array && headers.contains(&path) => elements.push(section),
            Some(_) => return None,
        }
        headers.push(path);
    }
    (reader.at == text.len()).then_some(root)
}

struct Reader<'a> {
    text: &'a str,
    at: usize,
    line: u32,
    place: &'a Option<Arc<Place>>,
}

impl<'a> Reader<'a> {
    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    fn take(&mut self, byte: u8) -> bool {
        let is_next = self.peek() == Some(byte);
        self.at += usize::from(is_next);
        is_next
    }

    /// `belongs` must treat all bytes beyond ASCII alike.
    fn run(&mut self, belongs: impl Fn(u8) -> bool) -> &'a str {
        let start = self.at;
        while self.peek().is_some_and(&belongs) {
            self.at += 1;
        }
        self.text.get(start..self.at).unwrap_or_default()
    }

    fn spaces(&mut self) {
        self.run(|byte| byte == b' ' || byte == b'\t');
    }

    fn origin(&self) -> Origin {
        Origin { layer: Layer::default(), place: self.place.clone(), line: self.line }
    }

    /// Passes spaces, a comment and the line's end, and says whether there was one.
    fn ends_line(&mut self) -> bool {
        self.spaces();
        if self.take(b'#') {
            self.run(|byte| !byte.is_ascii_control());
        }
        let length = match self.text.as_bytes()[self.at..] {
            [] => return true,
            [b'\n', ..] => 1,
            [b'\r', b'\n', ..] => 2,
            _ => return false,
        };
        (self.at, self.line) = (self.at + length, self.line + 1);
        true
    }

    fn blank_lines(&mut self) {
        while self.at < self.text.len() && self.ends_line() {}
    }

    fn key(&mut self) -> Option<&'a str> {
        self.spaces();
        let key = self.run(|byte| byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'-');
        self.spaces();
        (!key.is_empty()).then_some(key)
    }

    /// The pairs up to the next header.
    fn body(&mut self) -> Option<Table> {
        let mut slots = Vec::new();
        loop {
            self.blank_lines();
            if matches!(self.peek(), None | Some(b'[')) {
                return Some(Table::of_distinct(slots));
            }
            if slots.is_empty() {
                slots.reserve_exact(self.pairs_ahead());
            }
            self.pair(&mut slots, 0)?;
            self.ends_line().then_some(())?;
        }
    }

    /// A guess at the pairs before the next header. A list that grew would touch twice as many new pages.
    fn pairs_ahead(&self) -> usize {
        let (mut pairs, mut rest) = (0, &self.text.as_bytes()[self.at..]);
        while let [byte, after @ ..] = rest
            && pairs < MAX_SCANNED
            && !(*byte == b'\n' && after.first() == Some(&b'['))
        {
            (pairs, rest) = (pairs + usize::from(*byte == b'='), after);
        }
        pairs
    }

    fn pair(&mut self, slots: &mut Vec<Option<(String, Node)>>, depth: usize) -> Option<()> {
        let key = self.key()?;
        // The last byte spares most of the calls that a comparison is.
        let differs = |known: &str| known.as_bytes().last() != key.as_bytes().last() || known != key;
        let is_new = slots.len() < MAX_SCANNED && slots.iter().flatten().all(|(known, _)| differs(known));
        (is_new && self.take(b'=')).then_some(())?;
        self.spaces();
        slots.push(Some((key.to_owned(), self.node(depth)?)));
        self.spaces();
        Some(())
    }

    fn node(&mut self, depth: usize) -> Option<Node> {
        let origin = self.origin();
        let first = self.peek().filter(|_| depth < MAX_DEPTH)?;
        self.at += usize::from(b"\"'[{".contains(&first));
        let value = match first {
            b'"' | b'\'' => {
                let text = self.run(|byte| byte != first && byte != b'\\' && !byte.is_ascii_control());
                self.take(first).then(|| Value::String(text.to_owned()))?
            }
            b'[' => self.elements(depth)?,
            b'{' => {
                let mut slots = Vec::new();
                self.pair(&mut slots, depth + 1)?;
                while self.take(b',') {
                    self.pair(&mut slots, depth + 1)?;
                }
                self.take(b'}').then(|| Value::Table(Table::of_distinct(slots)))?
            }
            _ => match self.run(|byte| byte.is_ascii_alphanumeric() || byte == b'-') {
                "true" => Value::Boolean(true),
                "false" => Value::Boolean(false),
                "0" => Value::Integer(0),
                digits if digits.trim_start_matches('-').starts_with('0') => return None,
                digits => Value::Integer(digits.parse().ok()?),
            },
        };
        Some(Node { origin, ..value.into() })
    }

    fn elements(&mut self, depth: usize) -> Option<Value> {
        let mut elements = Vec::new();
        self.blank_lines();
        while self.peek() != Some(b']') {
            elements.push(self.node(depth + 1)?);
            self.blank_lines();
            if !self.take(b',') {
                break;
            }
            self.blank_lines();
        }
        self.take(b']').then_some(Value::Array(elements))
    }
}
