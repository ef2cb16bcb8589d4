//! The table that makes given values load: its directives, and its spellings.

use std::collections::HashSet;

use scratch_manifest::preferences::{CLEAR, INHERIT, cleared_keys, is_directive, merge};
use scratch_manifest::spelling::same_key;
use scratch_manifest::{Layer, Node, Table, Value};

use crate::Result;

/// The table that makes `table` load when it lies over `below`. `stored` is the table that is there
/// now, whose directives are kept. One that `stands_alone` inherits nothing, now or later.
pub(super) fn table_to_store(
    mut table: Table,
    stored: Option<&Table>,
    below: Table,
    stands_alone: bool,
) -> Result<Table> {
    keep_directives(&mut table, stored)?;
    if stands_alone {
        stop_inheriting(&mut table)?;
    }
    // The real merge says what would show through, so the two cannot disagree.
    let mut loaded = below;
    merge(&mut loaded, table.clone(), Layer::Unsaved)?;
    clear_extras(&mut table, &loaded)?;
    Ok(table)
}

/// Gives each key that has no spelling of its own the one in `stored`.
pub(super) fn respell(mut wanted: Table, stored: Option<&Table>) -> Table {
    let spelling = |(key, node): (&str, &Node)| {
        let (spelling, _) = stored.filter(|_| node.adopts_spelling)?.find(key).ok()??;
        wanted.get(spelling).is_none().then(|| spelling.to_owned())
    };
    let spellings: Vec<Option<String>> = wanted.iter().map(spelling).collect();
    if spellings.iter().any(Option::is_some) {
        for ((key, node), spelling) in std::mem::take(&mut wanted).into_entries().zip(spellings) {
            wanted.insert(spelling.filter(|spelling| wanted.get(spelling).is_none()).unwrap_or(key), node);
        }
    }
    for (key, node) in wanted.iter_mut() {
        let own = std::mem::replace(node, Table::default().into());
        *node = respell_node(own, stored.and_then(|stored| stored.get(key)));
    }
    wanted
}

pub(super) fn respell_node(node: Node, stored: Option<&Node>) -> Node {
    let value = match node.value {
        Value::Table(table) => Value::Table(respell(table, stored.and_then(Node::as_table))),
        Value::Array(elements) => {
            let stored = stored.and_then(Node::as_array).unwrap_or_default();
            let elements =
                elements.into_iter().enumerate().map(|(index, node)| respell_node(node, stored.get(index)));
            Value::Array(elements.collect())
        }
        value => value,
    };
    Node { value, adopts_spelling: false, ..node }
}

fn keep_directives(table: &mut Table, stored: Option<&Table>) -> Result<()> {
    let Some(stored) = stored else { return Ok(()) };
    for (key, node) in stored.iter() {
        if is_directive(key) {
            table.insert(key, node.clone());
        } else if let Some(nested) = table.get_mut(key).and_then(Node::as_table_mut) {
            keep_directives(nested, node.as_table())?;
        }
    }
    let is_set_again = |key: &&str| {
        stored.get(key).is_none() && table.get(key).is_some_and(|node| node.as_table().is_none())
    };
    let set_again: HashSet<&str> = cleared_keys(stored)?.into_iter().filter(is_set_again).collect();
    retain_cleared(table, |key| !set_again.contains(key))
}

/// Lists in `__clear__` whatever `loaded` has and `table` has not.
fn clear_extras(table: &mut Table, loaded: &Table) -> Result<()> {
    let mut extras: Vec<Node> = Vec::new();
    for (key, node) in loaded.iter() {
        match (table.get_mut(key).map(Node::as_table_mut), node.as_table()) {
            (None, _) => extras.push(key.into()),
            (Some(Some(nested)), Some(loaded)) => clear_extras(nested, loaded)?,
            _ => {}
        }
    }
    start_clearing(table, extras)
}

pub(super) fn stop_inheriting(table: &mut Table) -> Result<()> {
    table.insert(table.spelling_of(INHERIT)?, Value::Boolean(false).into());
    Ok(())
}

/// Adds `keys` to the table's `__clear__`.
pub(super) fn start_clearing(table: &mut Table, keys: Vec<Node>) -> Result<()> {
    if !keys.is_empty() {
        let cleared = cleared_keys(table)?.into_iter().map(Node::from).chain(keys).collect();
        table.insert(table.spelling_of(CLEAR)?, Value::Array(cleared).into());
    }
    Ok(())
}

/// Takes `key` out of the table's `__clear__`.
pub(super) fn stop_clearing(table: &mut Table, key: &str) -> Result<()> {
    // A list that is no list must not keep a key from being mended.
    let Ok(cleared) = cleared_keys(table) else { return Ok(()) };
    let is_listed = table.is_exact() || cleared.contains(&key);
    retain_cleared(table, |cleared| if is_listed { cleared != key } else { !same_key(cleared, key) })
}

fn retain_cleared(table: &mut Table, keep: impl Fn(&str) -> bool) -> Result<()> {
    let cleared = cleared_keys(table)?;
    let kept: Vec<Node> = cleared.iter().copied().filter(|key| keep(key)).map(Node::from).collect();
    let spelling = table.spelling_of(CLEAR)?;
    match kept.len() {
        count if count == cleared.len() => {}
        0 => drop(table.remove(&spelling)),
        _ => table.insert(spelling, Value::Array(kept).into()),
    }
    Ok(())
}
