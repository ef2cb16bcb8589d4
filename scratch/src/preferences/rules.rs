//! The three rules of saving, as functions from tables to tables.
//!
//! 1. What was saved is what loads, unless a higher layer overrides it.
//! 2. A project that has saved stands alone.
//! 3. Nothing leaks downward.

use std::collections::HashSet;

use scratch_manifest::preferences::{CLEAR, INHERIT, cleared_keys, is_directive, merge};
use scratch_manifest::spelling::same_name;
use scratch_manifest::{Layer, Node, Table, Value};

use crate::Result;

/// Beyond this, elements are compared in order only, to keep saving linear.
const MAX_UNORDERED: usize = 256;

/// Rules 1 and 2: the table that makes `wanted` load when it lies in `layer` over `below`.
/// `stored` is the table that is there now, whose spellings and directives are kept.
pub(super) fn table_to_store(
    wanted: Table,
    stored: Option<&Table>,
    below: Table,
    layer: Layer,
) -> Result<Table> {
    let mut table = respell(wanted, stored);
    keep_directives(&mut table, stored)?;
    if layer == Layer::Project {
        table.insert(table.spelling_of(INHERIT)?, Value::Boolean(false).into());
    }
    // The real merge says what would show through, so the two cannot disagree.
    let mut loaded = below;
    merge(&mut loaded, table.clone(), layer)?;
    clear_extras(&mut table, &loaded)?;
    Ok(table)
}

/// Gives each key that has no spelling of its own the one in `stored`.
fn respell(mut wanted: Table, stored: Option<&Table>) -> Table {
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
    match node.value {
        Value::Table(table) => respell(table, stored.and_then(Node::as_table)).into(),
        Value::Array(elements) => {
            let stored = stored.and_then(Node::as_array).unwrap_or_default();
            let elements =
                elements.into_iter().enumerate().map(|(index, node)| respell_node(node, stored.get(index)));
            Value::Array(elements.collect()).into()
        }
        value => value.into(),
    }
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
    if !extras.is_empty() {
        let cleared = cleared_keys(table)?.into_iter().map(Node::from).chain(extras).collect();
        table.insert(table.spelling_of(CLEAR)?, Value::Array(cleared).into());
    }
    Ok(())
}

/// Takes `key` out of the table's `__clear__`.
pub(super) fn stop_clearing(table: &mut Table, key: &str) -> Result<()> {
    let is_listed = cleared_keys(table)?.contains(&key);
    retain_cleared(table, |cleared| if is_listed { cleared != key } else { !same_name(cleared, key) })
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

/// Rule 3: puts back what `view`, the target and the layers below it, has wherever `wanted` holds
/// a value that it got from the layers `above`.
pub(super) fn withhold(wanted: Table, above: &Table, view: Option<&Table>) -> Table {
    let mut table = Table::default();
    for (key, mut node) in wanted.into_entries() {
        let higher: Vec<&Node> = match above.get(&key) {
            Some(exact) => vec![exact],
            None => above.spellings(&key).into_iter().filter_map(|spelling| above.get(spelling)).collect(),
        };
        let own = view.and_then(|view| view.find(&key).ok()?).map(|(_, own)| own);
        let own_table = own.and_then(Node::as_table);
        let is_from_above = match (node.as_table_mut(), higher.iter().find_map(|higher| higher.as_table())) {
            (Some(nested), Some(higher)) => {
                let had_content = !nested.is_empty();
                *nested = withhold(std::mem::take(nested), higher, own_table);
                nested.is_empty() && own_table.is_none() && (had_content || higher.is_empty())
            }
            _ => higher.iter().any(|higher| is_derived_from(&node, higher)),
        };
        // The key's spelling may have come from above as well.
        let adopts_spelling = node.adopts_spelling || !higher.is_empty();
        if let Some(node) = if is_from_above { own.cloned() } else { Some(node) } {
            table.insert(key, Node { adopts_spelling, ..node });
        }
    }
    table
}

/// Whether `saved` is what `loaded` becomes on a trip through a Rust type.
pub(super) fn is_derived_from(saved: &Node, loaded: &Node) -> bool {
    match (&saved.value, &loaded.value) {
        _ if saved == loaded => true,
        (Value::String(text), _) if loaded.as_str() == Some(text) => true,
        (Value::String(text), Value::Datetime(_)) => {
            text.parse().is_ok_and(|datetime| Value::Datetime(datetime) == loaded.value)
        }
        (Value::Float(saved), Value::Integer(loaded)) => is_rounded_from(*saved, *loaded as f64),
        (Value::Float(saved), Value::Float(loaded)) => is_rounded_from(*saved, *loaded),
        // A set reorders its elements, and drops repeats.
        (Value::Array(saved), Value::Array(loaded)) if saved.len().max(loaded.len()) <= MAX_UNORDERED => {
            saved.len() <= loaded.len()
                && saved.iter().all(|saved| loaded.iter().any(|loaded| is_derived_from(saved, loaded)))
                && loaded.iter().all(|loaded| saved.iter().any(|saved| is_derived_from(saved, loaded)))
        }
        (Value::Array(saved), Value::Array(loaded)) => {
            saved.len() == loaded.len()
                && saved.iter().zip(loaded).all(|(saved, loaded)| is_derived_from(saved, loaded))
        }
        // A struct in an array adds its defaults, and drops the keys that it does not know.
        (Value::Table(saved), Value::Table(loaded)) => {
            let shared = saved.iter().filter_map(|(key, saved)| Some((saved, loaded.find(key).ok()??.1)));
            let mut shared = shared.peekable();
            shared.peek().is_some() && shared.all(|(saved, loaded)| is_derived_from(saved, loaded))
        }
        _ => false,
    }
}

fn is_rounded_from(saved: f64, loaded: f64) -> bool {
    saved == loaded || saved == super::ser::widen(loaded as f32)
}
