//! Comparing what a type gives with what a file holds.

use std::collections::HashSet;

use scratch_manifest::{Form, Node, Note, Table, Value, render};

use crate::preferences::serde::ser;
use crate::preferences::tree;

/// Beyond this, an array's elements are compared in order only, to keep saving linear.
const MAX_UNORDERED: usize = 256;
/// A shorter text turns up inside another by chance.
const MIN_TELLING_TEXT: usize = 4;

pub(super) fn form(node: &Node) -> Option<&Form> {
    if let Some(Note::Form(form)) = node.note.as_deref() { Some(form) } else { None }
}

/// The entries that name the variant which a table stands for.
pub(super) fn tags(table: &Table) -> impl Iterator<Item = (&str, &Node)> {
    table.iter().filter(|(_, node)| matches!(node.note.as_deref(), Some(Note::Tag)))
}

/// Whether two values of one type are tables whose keys mean the same, which those of two
/// variants do not.
pub(super) fn is_same_variant(left: &Node, right: &Node) -> bool {
    let (Some(left_table), Some(right_table)) = (left.as_table(), right.as_table()) else { return false };
    match (form(left), form(right)) {
        (Some(left), Some(right)) if left.is_open && right.is_open => true,
        (left, right) => left == right && tags(left_table).eq(tags(right_table)),
    }
}

/// Whether `saved` is what `written` becomes in a Rust type that neither adds nor changes anything.
pub(super) fn is_same(saved: &Node, written: &Node) -> bool {
    is_like(saved, written, false)
}

/// As [`is_same`], with arrays in any order: a collection may be unordered and not say so.
pub(super) fn is_alike(left: &Node, right: &Node) -> bool {
    is_like(left, right, true)
}

fn is_like(saved: &Node, written: &Node, in_any_order: bool) -> bool {
    let is_like = |saved, written| is_like(saved, written, in_any_order);
    let is_rounded = |saved: f64, written: f64| saved == written || saved == ser::widen(written as f32);
    match (&saved.value, &written.value) {
        _ if saved == written => true,
        (Value::String(text), _) if written.as_str() == Some(text) => true,
        (Value::Boolean(boolean), _) => written.as_bool() == Some(*boolean),
        (Value::String(text), Value::Datetime(_)) => {
            text.parse().is_ok_and(|datetime| Value::Datetime(datetime) == written.value)
        }
        (Value::Float(saved), Value::Integer(written)) => is_rounded(*saved, *written as f64),
        (Value::Float(saved), Value::Float(written)) => *saved != 0.0 && is_rounded(*saved, *written),
        (Value::Array(left), Value::Array(right)) => {
            let may_be_reordered =
                (in_any_order || is_set(saved)) && left.len().max(right.len()) <= MAX_UNORDERED;
            (left.len() == right.len() && left.iter().zip(right).all(|(left, right)| is_like(left, right)))
                || (may_be_reordered
                    && left.iter().all(|left| right.iter().any(|right| is_like(left, right)))
                    && right.iter().all(|right| left.iter().any(|left| is_like(left, right))))
        }
        (Value::Table(saved), Value::Table(written)) => {
            saved.len() == written.len()
                && saved
                    .iter()
                    .all(|(key, saved)| written.get(key).is_some_and(|written| is_like(saved, written)))
        }
        _ => false,
    }
}

fn is_set(node: &Node) -> bool {
    matches!(node.note.as_deref(), Some(Note::Set))
}

/// `saved`, with each part that is the same as in `written` left as it is written.
pub(super) fn as_written(mut saved: Node, written: Option<&Node>) -> Node {
    let Some(written) = written else { return saved };
    if is_same(&saved, written) {
        return written.clone();
    }
    let is_set = is_set(&saved);
    match (&mut saved.value, &written.value) {
        (Value::Table(table), Value::Table(written)) => {
            for (key, node) in table.iter_mut() {
                *node = as_written(node.clone(), written.get(key));
            }
        }
        (Value::Array(elements), Value::Array(written)) => {
            let searched = if written.len() <= MAX_UNORDERED { &written[..] } else { &[] };
            let place = |element: &Node| searched.iter().position(|old| is_same(element, old));
            if is_set {
                // Those that are there keep their order, and the new ones follow.
                let mut rest = std::mem::take(elements);
                for old in searched {
                    elements.extend(
                        rest.iter().position(|element| is_same(element, old)).map(|at| rest.remove(at)),
                    );
                }
                elements.append(&mut rest);
            }
            for (index, element) in elements.iter_mut().enumerate() {
                let is_in_place = written.get(index).is_some_and(|old| is_same(element, old));
                let index = if is_in_place { index } else { place(element).unwrap_or(index) };
                *element = as_written(element.clone(), written.get(index));
            }
        }
        _ => {}
    }
    saved
}

/// The values in something, and the keys of its maps: all by which it could be recognised.
#[derive(Default)]
pub(super) struct Traces {
    /// Trimmed and in lower case, as a type may have made them.
    texts: HashSet<String>,
    /// Each with its key, since equal numbers are common.
    others: HashSet<String>,
}

impl Traces {
    pub(super) fn add(&mut self, key: &str, node: &Node) {
        match &node.value {
            Value::Table(table) => {
                for (key, child) in table.iter() {
                    if form(node).is_none_or(|form| form.is_open) {
                        self.others.insert(key.to_owned());
                    }
                    self.add(key, child);
                }
            }
            Value::Array(elements) => elements.iter().for_each(|element| self.add(key, element)),
            Value::String(text) => self.add_text(text),
            value => {
                let text = render::inline(value);
                self.others.insert(format!("{key} = {}", text.strip_suffix(".0").unwrap_or(&text)));
                if let Value::Datetime(_) = value {
                    self.add_text(&text);
                }
            }
        }
        node.variable_text.iter().for_each(|text| self.add_text(text));
    }

    fn add_text(&mut self, text: &str) {
        self.texts.extend(Some(text.trim().to_lowercase()).filter(|text| !text.is_empty()));
    }

    pub(super) fn of<'a>(nodes: impl IntoIterator<Item = &'a Node>) -> Self {
        let mut traces = Self::default();
        nodes.into_iter().for_each(|node| traces.add("", node));
        traces
    }

    /// Whether `value` holds one of these traces that `harmless` lacks.
    pub(super) fn show_in(&self, value: &Node, harmless: &Self) -> bool {
        let found = Self::of([value]);
        let is_within = |text: &String| {
            text.len() >= MIN_TELLING_TEXT
                && found.texts.difference(&harmless.texts).any(|longer| longer.contains(text.as_str()))
        };
        self.others.difference(&harmless.others).any(|other| found.others.contains(other))
            || self
                .texts
                .difference(&harmless.texts)
                .any(|text| found.texts.contains(text) || is_within(text))
    }
}

/// Adds each path at which two values do not `agree`.
pub(super) fn differences(
    left: Option<&Node>,
    right: Option<&Node>,
    path: &[String],
    agree: &dyn Fn(Option<&Node>, Option<&Node>) -> bool,
    found: &mut Vec<Vec<String>>,
) {
    match (left.and_then(Node::as_table), right.and_then(Node::as_table)) {
        (Some(left), Some(right)) => {
            let only_right = right.iter().filter(|(key, _)| left.get(key).is_none());
            for (key, _) in left.iter().chain(only_right).filter(|(key, _)| left.get(key) != right.get(key)) {
                differences(left.get(key), right.get(key), &tree::joined(path, key), agree, found);
            }
        }
        _ if agree(left, right) => {}
        _ => found.push(path.to_vec()),
    }
}

/// Whether both are absent, or they are alike.
pub(super) fn agree(left: Option<&Node>, right: Option<&Node>) -> bool {
    match (left, right) {
        (Some(left), Some(right)) => is_alike(left, right),
        _ => left.is_none() && right.is_none(),
    }
}
