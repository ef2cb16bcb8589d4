//! Finding, moving and placing a declared key in a table, under whatever spelling is there.

use crate::preferences::merge::{CLEAR, cleared_keys};
use crate::spelling::same_key;
use crate::{Node, Table, Value};

/// The node at `key`, unless it is absent or ambiguous.
pub fn node_at<'t>(table: &'t Table, key: &[impl AsRef<str>]) -> Option<&'t Node> {
    let (first, rest) = key.split_first()?;
    let (_, node) = table.find(first.as_ref()).ok()??;
    if rest.is_empty() { Some(node) } else { node_at(node.as_table()?, rest) }
}

/// The same, to be changed.
pub fn node_at_mut<'t>(table: &'t mut Table, key: &[String]) -> Option<&'t mut Node> {
    // Asking to change a table copies it, if it is shared.
    node_at(table, key)?;
    let (first, rest) = key.split_first()?;
    let node = table.get_mut(&table.spelling_of(first).ok()?)?;
    if rest.is_empty() { Some(node) } else { node_at_mut(node.as_table_mut()?, rest) }
}

/// The table at `key`, which is `table` itself if the key is empty.
pub fn table_at<'t>(table: &'t Table, key: &[String]) -> Option<&'t Table> {
    if key.is_empty() { Some(table) } else { node_at(table, key)?.as_table() }
}

/// The elements of an array, or else the node alone.
pub(super) fn elements(node: &Node) -> &[Node] {
    node.as_array().unwrap_or(std::slice::from_ref(node))
}

/// All in `table` that is no table, however deep it lies, each with its key.
pub fn leaves(table: &Table) -> Vec<(Vec<String>, &Node)> {
    let mut found = Vec::new();
    for (name, node) in table.iter() {
        let inner = node.as_table().map_or_else(|| vec![(Vec::new(), node)], leaves);
        found.extend(inner.into_iter().map(|(rest, node)| ([vec![name.to_owned()], rest].concat(), node)));
    }
    found
}

/// Removes the node at `key`, and the tables that this leaves empty.
pub fn take(table: &mut Table, key: &[String]) -> Option<Node> {
    let (first, rest) = key.split_first()?;
    let spelling = table.spelling_of(first).ok()?;
    if rest.is_empty() {
        return table.remove(&spelling);
    }
    let nested = table.get_mut(&spelling)?.as_table_mut()?;
    let node = take(nested, rest)?;
    if nested.is_empty() {
        table.remove(&spelling);
    }
    Some(node)
}

/// Sets `key`, unless the way to it is ambiguous or leads through a value that is no table.
pub fn put(table: &mut Table, key: &[String], node: Node) {
    let Some((first, rest)) = key.split_first() else { return };
    let Ok(spelling) = table.spelling_of(first) else { return };
    if rest.is_empty() {
        return table.insert(spelling, node);
    }
    if table.get(&spelling).is_none() {
        table.insert(spelling.as_str(), Node { origin: node.origin.clone(), ..Table::default().into() });
    }
    if let Some(nested) = table.get_mut(&spelling).and_then(Node::as_table_mut) {
        put(nested, rest, node);
    }
}

/// Whether the `__clear__` beside `key` names it.
pub(super) fn is_cleared(table: &Table, key: &[String]) -> bool {
    let Some((last, parent)) = key.split_last() else { return false };
    let cleared = table_at(table, parent).and_then(|parent| cleared_keys(parent).ok());
    cleared.is_some_and(|names| names.iter().any(|it| same_key(it, last)))
}

/// Adds `key` to the `__clear__` beside it, or takes it out.
pub fn set_cleared(table: &mut Table, key: &[String], is_wanted: bool) {
    let Some((last, parent)) = key.split_last().filter(|_| is_cleared(table, key) != is_wanted) else {
        return;
    };
    let directive = [parent, &[CLEAR.to_owned()]].concat();
    let mut names = node_at(table, &directive).and_then(Node::as_array).unwrap_or_default().to_vec();
    names.retain(|name| !name.as_str().is_some_and(|name| same_key(name, last)));
    names.extend(is_wanted.then(|| last.as_str().into()));
    if names.is_empty() {
        take(table, &directive);
    } else {
        put(table, &directive, Value::Array(names).into());
    }
}
