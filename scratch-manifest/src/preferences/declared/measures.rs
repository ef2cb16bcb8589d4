//! Durations and sizes. They stay in a table as they were written, and are read where they are used.

use std::cmp::Ordering;
use std::sync::Arc;
use std::time::Duration;

use super::declaration::{Declaration, Declarations, compare};
use super::kind::Scalar;
use super::nested::node_at_mut;
use crate::{Node, Note, Table, Value, units};

impl Scalar {
    /// The nanoseconds of a duration or the bytes of a size, if `node` is one of this type.
    pub fn measure(self, node: &Node) -> Option<u128> {
        match (self, &node.value) {
            (Self::Duration, Value::String(text)) => Some(units::duration(text)?.as_nanos()),
            (Self::Size, Value::String(text)) => Some(units::size(text)?.into()),
            (Self::Size, Value::Integer(bytes)) => (*bytes).try_into().ok(),
            _ => None,
        }
    }

    /// `None` unless both are numbers, or both are measures of this type.
    pub(super) fn order(self, left: &Node, right: &Node) -> Option<Ordering> {
        match self {
            Self::Duration | Self::Size => Some(self.measure(left)?.cmp(&self.measure(right)?)),
            _ => compare(left, right),
        }
    }
}

impl Declaration {
    /// Whether two values are one to this declaration, as `"90s"` and `"1m 30s"` are.
    pub fn means_same(&self, left: &Node, right: &Node) -> bool {
        match (left.as_array(), right.as_array()) {
            (Some(left), Some(right)) => {
                left.len() == right.len() && left.iter().zip(right).all(|(a, b)| self.means_same(a, b))
            }
            _ => left == right || self.kind.scalar.order(left, right) == Some(Ordering::Equal),
        }
    }
}

impl Declarations {
    /// Writes each serialized `Duration` that stands at a declared duration as its text.
    pub fn spell_durations(&self, table: &mut Table) {
        for declaration in self.iter().filter(|it| it.kind.scalar == Scalar::Duration) {
            declaration.keys().for_each(|key| node_at_mut(table, key).into_iter().for_each(spell_duration));
        }
    }
}

/// Turns what serde makes of a `Duration`, and each such element of an array, into text.
pub fn spell_duration(node: &mut Node) {
    let is_from_a_struct = matches!(node.note.as_deref(), Some(Note::Form(_)));
    match &mut node.value {
        Value::Array(elements) => elements.iter_mut().for_each(spell_duration),
        Value::Table(table) if is_from_a_struct => {
            if let Some(duration) = serialized_duration(table) {
                (node.value, node.note) = (Value::String(duration_text(duration)), None);
            }
        }
        _ => {}
    }
}

fn serialized_duration(table: &Table) -> Option<Duration> {
    let seconds = Scalar::Size.measure(table.get("secs").filter(|_| table.len() == 2)?)?;
    let nanoseconds = table.get("nanos")?.as_integer()?.try_into().ok()?;
    Duration::from_secs(seconds.try_into().ok()?).checked_add(Duration::from_nanos(nanoseconds))
}

/// Such as `1h 30m`. It reads back exactly.
pub fn duration_text(duration: Duration) -> String {
    let (seconds, nanoseconds) = (duration.as_secs(), u64::from(duration.subsec_nanos()));
    let parts = [
        (seconds / 86_400, "d"),
        (seconds / 3600 % 24, "h"),
        (seconds / 60 % 60, "m"),
        (seconds % 60, "s"),
        (nanoseconds / 1_000_000, "ms"),
        (nanoseconds / 1000 % 1000, "us"),
        (nanoseconds % 1000, "ns"),
    ];
    let mut text = String::new();
    for (count, unit) in parts.iter().filter(|(count, _)| *count > 0) {
        text += &format!("{}{count}{unit}", if text.is_empty() { "" } else { " " });
    }
    if text.is_empty() { "0s".to_owned() } else { text }
}

/// Has the text of a size or a duration, and of each element of an array, load as what it measures.
pub(super) fn mark_measure(scalar: Scalar, node: &mut Node) {
    match (&mut node.value, scalar) {
        (Value::Array(elements), _) => elements.iter_mut().for_each(|it| mark_measure(scalar, it)),
        (Value::String(text), Scalar::Size) => node.note = units::size(text).map(Note::Bytes).map(Arc::new),
        (Value::String(text), Scalar::Duration) => {
            node.note = units::duration(text).map(Note::Duration).map(Arc::new);
        }
        _ => {}
    }
}
