//! Finding, setting and removing by dotted key, under whatever spelling is there.

use std::sync::Arc;

use scratch_manifest::preferences::is_directive;
use scratch_manifest::{Node, Note, Table, Value, render};

use crate::{Error, ErrorKind, Result};

/// The node under `key`, or else under the first of its other spellings.
pub(super) fn any_spelling<'t>(table: &'t Table, key: &str) -> Option<&'t Node> {
    table.get(key).or_else(|| table.get(table.spellings(key).first()?))
}

/// The node at exactly `path`, which is `root` itself if the path is empty.
pub(super) fn at<'t>(root: &'t Node, path: &[String]) -> Option<&'t Node> {
    path.iter().try_fold(root, |node, key| node.as_table()?.get(key))
}

/// Sets or removes exactly `path`. Setting makes tables of whatever is on the way.
pub(super) fn put(table: &mut Table, path: &[String], node: Option<Node>) {
    match (path, node) {
        ([], _) => {}
        ([key], Some(node)) => table.insert(key, node),
        ([key], None) => drop(table.remove(key)),
        ([key, rest @ ..], node) => {
            if node.is_some() && table.get(key).and_then(Node::as_table).is_none() {
                table.insert(key, Table::default().into());
            }
            if let Some(nested) = table.get_mut(key).and_then(Node::as_table_mut) {
                put(nested, rest, node);
            }
        }
    }
}

/// `path`, and then `key`.
pub(crate) fn joined(path: &[String], key: &str) -> Vec<String> {
    [path, &[key.to_owned()]].concat()
}

/// Every value that is not a table, with its path. Directives are left out.
pub(super) fn leaves(root: &Table) -> Vec<(Vec<String>, &Node)> {
    fn collect<'t>(table: &'t Table, prefix: &[String], found: &mut Vec<(Vec<String>, &'t Node)>) {
        for (key, node) in table.iter().filter(|(key, _)| !is_directive(key)) {
            let path = joined(prefix, key);
            match node.as_table() {
                Some(nested) => collect(nested, &path, found),
                None => found.push((path, node)),
            }
        }
    }
    let mut found = Vec::new();
    collect(root, &[], &mut found);
    found
}

/// The table that is to hold exactly `key`, created if need be, and the key's name in it.
pub(super) fn parent_of<'t, 'k>(
    mut table: &'t mut Table,
    key: &'k [String],
) -> Result<(&'t mut Table, &'k str)> {
    for (depth, part) in key[..key.len() - 1].iter().enumerate() {
        let obstacle = table.get(part).map(|node| (node.value.type_name(), node.origin.clone()));
        table = table.table_entry(part).ok_or_else(|| {
            let (kind, origin) = obstacle.unwrap_or_default();
            let (key, parent) = (render::dotted(key), render::dotted(&key[..=depth]));
            let message =
                format!("cannot set `{key}`: `{parent}` is {kind} ({origin}), not a table; remove it first");
            Error::new(ErrorKind::WrongType, message)
        })?;
    }
    Ok((table, &key[key.len() - 1]))
}

/// `key` as `table` spells it, as far as it has it.
pub(super) fn spelt(table: &Table, key: &[String]) -> Result<Vec<String>> {
    let (mut table, mut parts) = (Some(table), Vec::new());
    for part in key {
        let found = table.map_or(Ok(None), |table| table.find(part))?;
        parts.push(found.map_or(&**part, |(spelling, _)| spelling).to_owned());
        table = found.and_then(|(_, node)| node.as_table());
    }
    Ok(parts)
}

/// Whether `table` has exactly `key` when it is read as a map.
pub(super) fn has_map_key(table: &Table, key: &str) -> bool {
    table.get(key).or_else(|| table.by_spelling()?.get(key)).is_some()
}

/// Every string in `node`, and the text of every variable.
pub(super) fn texts(node: &Node) -> Vec<&str> {
    match &node.value {
        Value::Table(table) => table.iter().flat_map(|(_, node)| texts(node)).collect(),
        Value::Array(elements) => elements.iter().flat_map(texts).collect(),
        _ => Vec::from_iter(node.as_str()),
    }
}

/// Adds `node` and everything in its tables.
pub(super) fn gather<'t>(node: &'t Node, path: Vec<String>, found: &mut Vec<(Vec<String>, &'t Node)>) {
    for (key, child) in node.as_table().into_iter().flat_map(Table::iter) {
        gather(child, joined(&path, key), found);
    }
    found.push((path, node));
}

/// `root` with `node` at exactly `path`. `None` if nothing is left.
pub(super) fn replaced(root: &Node, path: &[String], node: Option<Node>) -> Option<Node> {
    if path.is_empty() {
        return node;
    }
    let mut root = root.clone();
    put(root.as_table_mut()?, path, node);
    Some(root)
}

/// What the layers would have merged to, had they used one name.
pub(super) fn overlaid(lower: &Node, upper: &Node) -> Node {
    let mut merged = upper.clone();
    if upper.is_blank() {
        merged.note = Some(Arc::new(Note::Covers(lower.clone())));
    }
    if let (Some(lower), Some(table)) = (lower.as_table(), merged.as_table_mut()) {
        for (key, node) in lower.iter() {
            let (key, node) = match table.find(key).ok().flatten() {
                Some((key, other)) if node.origin.layer() > other.origin.layer() => {
                    (key, overlaid(other, node))
                }
                Some((key, other)) => (key, overlaid(node, other)),
                None => (key, node.clone()),
            };
            table.insert(key.to_owned(), node);
        }
    }
    merged
}
