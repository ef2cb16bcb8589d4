//! Durations and sizes. They stay in a table as they were written, and are read where they are used.

use std::sync::Arc;
use std::time::Duration;

use super::declaration::Declarations;
use super::kind::Scalar;
use super::nested::node_at_mut;
use crate::{Node, Note, Table, Value, units};

impl Declarations {
    /// Writes each serialized `Duration` that stands at a declared duration as its text.
    pub fn spell_durations(&self, table: &mut Table) {
        for declaration in self.iter().filter(|it| it.kind.scalar == Scalar::Duration) {
            declaration.keys().for_each(|key| node_at_mut(table, key).into_iter().for_each(spell_duration));
        }
    }
}

/// Turns what serde makes of a `Duration`, and each such element of an array, into text.
pub(super) fn spell_duration(node: &mut Node) {
    node.visit_mut(&mut |node| {
        let serialized = node.as_table().filter(|_| matches!(node.note.as_deref(), Some(Note::Form(_))));
        if let Some(duration) = serialized.and_then(serialized_duration) {
            (node.value, node.note) = (Value::String(duration_text(duration)), None);
        }
    });
}

fn serialized_duration(table: &Table) -> Option<Duration> {
    let seconds = Scalar::Size.measure(table.get("secs").filter(|_| table.len() == 2)?)?;
    let nanoseconds = table.get("nanos")?.as_integer()?.try_into().ok()?;
    Duration::from_secs(seconds.try_into().ok()?).checked_add(Duration::from_nanos(nanoseconds))
}

/// Such as `1h 30m`. It reads back exactly.
pub fn duration_text(duration: Duration) -> String {
    let (mut rest, mut length, mut parts) = (duration.as_nanos(), 86_400_000_000_000, Vec::new());
    for (unit, ratio) in [("d", 24), ("h", 60), ("m", 60), ("s", 1000), ("ms", 1000), ("us", 1000), ("ns", 1)]
    {
        parts.extend((rest >= length).then(|| format!("{}{unit}", rest / length)));
        (rest, length) = (rest % length, length / ratio);
    }
    if parts.is_empty() { "0s".to_owned() } else { parts.join(" ") }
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
