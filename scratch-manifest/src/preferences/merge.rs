//! Merging layers: key by key, tables recursively, the later one winning.

use std::sync::Arc;

use crate::spelling::same_name;
use crate::{Error, Fault, Layer, Node, Note, Origin, Result, Table, Value};

/// Lists keys of the layers below to hide.
pub const CLEAR: &str = "__clear__";
/// When `false`, hides everything in the layers below.
pub const INHERIT: &str = "__inherit__";

/// One table of one layer, as written.
#[derive(Clone, Debug)]
pub struct LayerTable {
    /// The layer.
    pub layer: Layer,
    /// The package's table there, with its directives.
    pub table: Table,
}

impl LayerTable {
    /// Where one of this table's nodes stands.
    pub fn origin_of(&self, node: &Node) -> Origin {
        Origin { layer: self.layer, ..node.origin.clone() }
    }
}

impl Table {
    /// [`by_spelling`](Self::by_spelling), to be changed.
    pub fn by_spelling_mut(&mut self) -> Option<&mut Self> {
        self.by_spelling.as_mut().map(Arc::make_mut)
    }
}

/// Whether `key` controls merging instead of holding a preference.
pub fn is_directive(key: &str) -> bool {
    key.starts_with(['_', '-']) && (same_name(key, CLEAR) || same_name(key, INHERIT))
}

/// Whether `table` lets the layers below show through.
pub fn inherits(table: &Table) -> Result<bool> {
    match table.find(INHERIT)? {
        None => Ok(true),
        Some((_, Node { value: Value::Boolean(inherits), .. })) => Ok(*inherits),
        Some((key, node)) => Err(bad_directive(key, node, "`true` or `false`")),
    }
}

/// The keys of the layers below that `table` hides.
pub fn cleared_keys(table: &Table) -> Result<Vec<&str>> {
    let Some((key, node)) = table.find(CLEAR)? else {
        return Ok(Vec::new());
    };
    let keys = node.as_array().and_then(|keys| keys.iter().map(Node::as_str).collect());
    keys.ok_or_else(|| bad_directive(key, node, "an array of key names, such as `[\"backend\"]`"))
}

fn bad_directive(key: &str, node: &Node, expected: &str) -> Error {
    let message = format!("`{key}` at {} is {}, but must be {expected}", node.origin, node.excerpt());
    Error::new(Fault::Syntax, message).in_file(node.origin.path())
}

/// Merges `tables`, lowest first. The result holds no directives.
pub fn merge_all(tables: impl IntoIterator<Item = LayerTable>) -> Result<Table> {
    let mut merged = Table::default();
    for LayerTable { layer, table } in tables {
        merge(&mut merged, table, layer)?;
    }
    Ok(merged)
}

/// Lays `upper`, which belongs to `layer`, over `merged`.
///
/// Only the caller's type knows whether two spellings of a key are one field or two keys of a map. So a table in
/// which layers differ so has both results: see [`Table::as_map`].
pub fn merge(merged: &mut Table, mut upper: Table, layer: Layer) -> Result<()> {
    // Looking a key up would index a large table, which takes longer than going through it.
    let mut directives = Table::default();
    upper
        .iter()
        .filter(|(key, _)| is_directive(key))
        .for_each(|(key, node)| directives.insert(key, node.clone()));
    directives.iter().for_each(|(key, _)| drop(upper.remove(key)));
    directives.is_exact = upper.is_exact;
    if !inherits(&directives)? {
        *merged = Table::default();
    }
    let mut spelt = merged.by_spelling.take().map(Arc::unwrap_or_clone).unwrap_or_default();
    for key in cleared_keys(&directives)? {
        spelt.remove(key);
        if merged.remove(key).is_none() {
            // Another spelling is the same field of a struct, but another key of a map.
            keep_for_maps(&mut spelt, &take_spellings(merged, key, false, |_| true));
        }
    }
    if merged.is_empty() && spelt.is_empty() {
        *merged = upper;
        return settle(merged, layer);
    }
    // Other spellings leave before anything arrives, so that two keys of `upper` stay two.
    let mut displaced = Vec::with_capacity(upper.len());
    for (key, node) in upper.iter() {
        displaced.push(if merged.get(key).is_some() {
            Vec::new()
        } else {
            take_spellings(merged, key, node.is_named_by_variable(), |spelling| upper.get(spelling).is_none())
        });
    }
    for ((mut key, node), mut displaced) in upper.into_entries().zip(displaced) {
        let adopted = displaced.first().filter(|_| displaced.len() == 1 && node.adopts_spelling);
        let adopted = adopted.map(|(spelling, _)| spelling.clone());
        // A variable's name has no spelling of its own, even to a map.
        let is_caseless = adopted.is_some() && node.is_named_by_variable();
        let map_key = adopted.as_ref().filter(|_| is_caseless).unwrap_or(&key);
        let has_rivals = !is_caseless && keep_for_maps(&mut spelt, &displaced);
        if has_rivals || spelt.get(map_key).is_some() {
            let own = laid_over(spelt.remove(map_key), node.clone(), layer)?;
            spelt.insert(map_key.as_str(), own);
        }
        let lower = match displaced.pop() {
            Some((_, lower)) => displaced.is_empty().then_some(lower),
            None => merged.get_mut(&key).map(|lower| std::mem::replace(lower, Value::Boolean(false).into())),
        };
        key = adopted.unwrap_or(key);
        merged.insert(key, laid_over(lower, node, layer)?);
    }
    merged.by_spelling = (!spelt.is_empty()).then(|| Arc::new(spelt));
    Ok(())
}

fn laid_over(lower: Option<Node>, mut node: Node, layer: Layer) -> Result<Node> {
    // A key that a file has spelled keeps that spelling for good.
    node.adopts_spelling &= lower.as_ref().is_none_or(|lower| lower.adopts_spelling);
    node.origin.layer = layer;
    if node.is_blank() {
        node.note = lower.map(|lower| Arc::new(Note::Covers(lower)));
    } else if let Some(table) = node.as_table_mut() {
        let lower = lower.and_then(|lower| lower.unless_blank()?.as_table().cloned());
        let nested = std::mem::replace(table, lower.unwrap_or_default());
        merge(table, nested, layer)?;
    }
    Ok(node)
}

/// Adds those of `entries` whose spelling someone chose, and says whether there were any.
fn keep_for_maps(spelt: &mut Table, entries: &[(String, Node)]) -> bool {
    let chosen = || entries.iter().filter(|(_, node)| !node.adopts_spelling);
    for (key, node) in chosen() {
        if spelt.get(key).is_none() {
            spelt.insert(key.as_str(), node.clone());
        }
    }
    chosen().next().is_some()
}

/// What merging comes to when nothing lies below, done in place.
fn settle(table: &mut Table, layer: Layer) -> Result<()> {
    for (_, node) in table.iter_mut() {
        node.origin.layer = layer;
        if let Some(nested) = node.as_table_mut() {
            let upper = std::mem::take(nested);
            merge(nested, upper, layer)?;
        }
    }
    Ok(())
}

/// Removes and returns the chosen spellings of `key`.
fn take_spellings(
    table: &mut Table,
    key: &str,
    is_caseless: bool,
    is_chosen: impl Fn(&str) -> bool,
) -> Vec<(String, Node)> {
    let spellings = if is_caseless { table.spellings_of_name(key) } else { table.spellings(key) };
    let spellings = spellings.into_iter().filter(|spelling| is_chosen(spelling));
    let spellings: Vec<String> = spellings.map(str::to_owned).collect();
    spellings.into_iter().filter_map(|key| table.remove(&key).map(|node| (key, node))).collect()
}
