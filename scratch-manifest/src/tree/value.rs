//! TOML values that remember where they came from.

use std::sync::Arc;

use super::entries::Entries;
use crate::{Datetime, Origin};

/// A table. Order does not count for equality. Clones share their entries until one is changed.
#[derive(Clone, Default)]
pub struct Table {
    pub(crate) entries: Option<Arc<Entries<Node>>>,
    pub(crate) is_exact: bool,
    /// Where layers spell a key differently, `entries` has one value for all spellings, as a struct's field
    /// needs it. To a map they are different keys, and this has each with its own value.
    pub(crate) by_spelling: Option<Arc<Table>>,
}

/// A TOML value. Two values are equal when they mean the same, however and wherever written.
#[derive(Clone, Debug)]
pub enum Value {
    /// Text.
    String(String),
    /// A 64-bit integer.
    Integer(i64),
    /// A float, which may be `inf` or `nan`.
    Float(f64),
    /// `true` or `false`.
    Boolean(bool),
    /// A date, a time or both.
    Datetime(Datetime),
    /// An array.
    Array(Vec<Node>),
    /// A table.
    Table(Table),
}

impl Value {
    /// The type, with its article, for messages.
    pub fn type_name(&self) -> &'static str {
        match self {
            Self::String(_) => "a string",
            Self::Integer(_) => "an integer",
            Self::Float(_) => "a float",
            Self::Boolean(_) => "a boolean",
            Self::Datetime(_) => "a date or time",
            Self::Array(_) => "an array",
            Self::Table(_) => "a table",
        }
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::String(a), Self::String(b)) => a == b,
            (Self::Integer(a), Self::Integer(b)) => a == b,
            (Self::Float(a), Self::Float(b)) => a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan()),
            (Self::Boolean(a), Self::Boolean(b)) => a == b,
            (Self::Datetime(a), Self::Datetime(b)) => in_full(*a) == in_full(*b),
            (Self::Array(a), Self::Array(b)) => a == b,
            (Self::Table(a), Self::Table(b)) => a == b,
            _ => false,
        }
    }
}

fn in_full(mut datetime: Datetime) -> Datetime {
    if let Some(time) = &mut datetime.time {
        time.second.get_or_insert(0);
        time.nanosecond.get_or_insert(0);
    }
    datetime
}

/// A value with what is known about its source. Only the value counts for equality.
#[derive(Clone, Debug)]
pub struct Node {
    /// The value.
    pub value: Value,
    /// Where it was set.
    pub origin: Origin,
    /// The text of the variable that it was parsed from, for callers that ask for a string.
    pub variable_text: Option<Arc<str>>,
    /// Whether its key should take an existing key's spelling. A struct's field and a variable
    /// have no spelling worth keeping; a map's key has.
    pub adopts_spelling: bool,
    /// What only a few nodes have to say.
    pub note: Option<Arc<Note>>,
}

/// What a [`Node`]'s value does not show.
#[derive(Debug)]
pub enum Note {
    /// It is an empty variable, and took the place of this value.
    Covers(Node),
    /// It is a table that a struct or an enum's variant was turned into.
    Form(Form),
    /// It is an array that a set was turned into, so its order means nothing.
    Set,
    /// It is about to be written, in the place of this other key of the same table.
    Renamed(String),
    /// It is a table that is only there for what it holds, and may vanish from its file with the last of that.
    Disposable,
    /// It is the digits of an integer that TOML cannot hold.
    TooLarge,
    /// It is the text of a declared size, of so many bytes.
    Bytes(u64),
    /// It is the text of a declared duration.
    Duration(std::time::Duration),
}

/// The keys that a Rust type gave to a table.
#[derive(Debug, PartialEq, Eq)]
pub struct Form {
    /// The fields, also those that were `None` or skipped.
    pub fields: Vec<String>,
    /// Whether the type may have others, as with `#[serde(flatten)]`.
    pub is_open: bool,
}

impl Node {
    /// The value, if it is a table.
    pub fn as_table(&self) -> Option<&Table> {
        match &self.value {
            Value::Table(table) => Some(table),
            _ => None,
        }
    }

    /// The value, if it is a table.
    pub fn as_table_mut(&mut self) -> Option<&mut Table> {
        match &mut self.value {
            Value::Table(table) => Some(table),
            _ => None,
        }
    }

    /// The value, if it is an array.
    pub fn as_array(&self) -> Option<&[Node]> {
        match &self.value {
            Value::Array(elements) => Some(elements),
            _ => None,
        }
    }

    /// The value, if it is an integer.
    pub fn as_integer(&self) -> Option<i64> {
        match self.value {
            Value::Integer(integer) => Some(integer),
            _ => None,
        }
    }

    /// The value, if it is a string, or else the text of the variable that it came from.
    pub fn as_str(&self) -> Option<&str> {
        match &self.value {
            Value::String(text) => Some(text),
            _ => self.variable_text.as_deref(),
        }
    }

    /// The value, if it is a boolean, or a variable that says `1`, `yes`, `on` or their opposites.
    pub fn as_bool(&self) -> Option<bool> {
        if let Value::Boolean(boolean) = self.value {
            return Some(boolean);
        }
        match self.variable_text.as_deref()?.trim().to_ascii_lowercase().as_str() {
            "1" | "true" | "yes" | "on" => Some(true),
            "0" | "false" | "no" | "off" => Some(false),
            _ => None,
        }
    }

    /// The text of a string that stands for an integer beyond TOML's 64 signed bits.
    pub fn as_large_integer(&self) -> Option<&str> {
        let text = self.as_str()?.trim();
        let is_integer = text.parse::<i128>().is_ok() || text.parse::<u128>().is_ok();
        (is_integer && text.parse::<i64>().is_err()).then_some(text)
    }

    /// Calls `visit` with this node and each one in it.
    pub fn visit_mut(&mut self, visit: &mut dyn FnMut(&mut Self)) {
        visit(self);
        match &mut self.value {
            Value::Array(elements) => elements.iter_mut().for_each(|element| element.visit_mut(visit)),
            Value::Table(table) => table.iter_mut().for_each(|(_, child)| child.visit_mut(visit)),
            _ => {}
        }
    }

    /// Gives this node and each one in it the same origin.
    pub fn set_origin(&mut self, origin: &Origin) {
        self.visit_mut(&mut |node| node.origin = origin.clone());
    }

    /// Whether its key is a part of a variable's name, whose letter case says nothing.
    pub(crate) fn is_named_by_variable(&self) -> bool {
        self.adopts_spelling && self.origin.variable().is_some()
    }

    /// Whether it is a variable with no text. That counts as unset, except for a string.
    pub fn is_blank(&self) -> bool {
        self.variable_text.as_deref().is_some_and(|text| text.trim().is_empty())
    }

    /// This node, or if it [is blank](Self::is_blank), whatever the layers below have in its place.
    pub fn unless_blank(&self) -> Option<&Self> {
        match self.note.as_deref() {
            Some(Note::Covers(covered)) => covered.unless_blank(),
            _ => Some(self).filter(|_| !self.is_blank()),
        }
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl From<Value> for Node {
    fn from(value: Value) -> Self {
        Self { value, origin: Origin::default(), variable_text: None, adopts_spelling: false, note: None }
    }
}

impl From<Table> for Node {
    fn from(table: Table) -> Self {
        Value::Table(table).into()
    }
}

impl From<&str> for Node {
    fn from(text: &str) -> Self {
        Value::String(text.to_owned()).into()
    }
}
