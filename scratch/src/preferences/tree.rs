//! Finding, setting and removing by dotted key, under whatever spelling is there.

use scratch_manifest::preferences::{DottedKey, declared, is_directive};
use scratch_manifest::{Node, Origin, Table, Value, render};

use crate::{Error, ErrorKind, Result};

/// The node under `key`, unless it is absent or ambiguous.
pub(super) fn child<'t>(table: &'t Table, key: &str) -> Option<&'t Node> {
    Some(table.find(key).ok()??.1)
}

/// The same, but the first of an ambiguous key's.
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

/// The table at exactly `parent`, created if need be, for setting `key` in it.
pub(super) fn table_at<'t>(
    root: &'t mut Table,
    parent: &[String],
    key: &DottedKey<'_>,
) -> Result<&'t mut Table> {
    let mut table = root;
    for (depth, part) in parent.iter().enumerate() {
        let obstacle = table.get(part).map(|node| (node.value.type_name(), node.origin.clone()));
        // What a map had under this spelling alone would not show the change.
        table.take_by_spelling(part);
        table = table.table_entry(part).ok_or_else(|| {
            let (type_name, origin) = obstacle.unwrap_or_default();
            let parent = render::dotted(&parent[..=depth]);
            let message = format!(
                "cannot set `{key}`: `{parent}` is {type_name} ({origin}), not a table; remove it first"
            );
            Error::new(ErrorKind::WrongType, message)
        })?;
    }
    Ok(table)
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

/// Whether `root` has `key`. One that `is_exact` is a map's.
pub(super) fn shows(root: &Table, key: &[String], is_exact: bool) -> bool {
    let Some((name, parent)) = key.split_last() else { return false };
    declared::table_at(root, parent).is_some_and(|table| {
        let is_map_key = [Some(table), table.by_spelling()].iter().flatten().any(|it| it.get(name).is_some());
        is_map_key || (!is_exact && !table.spellings(name).is_empty())
    })
}

/// `table`, with whatever it lacks of `others` as the lowest layer.
pub(super) fn filled(mut table: Table, others: &Node) -> Table {
    for (key, other) in others.as_table().into_iter().flat_map(Table::iter) {
        if let Some(node) = declared::node_at_mut(&mut table, &[key.to_owned()]) {
            node.as_table_mut().into_iter().for_each(|nested| *nested = filled(nested.clone(), other));
        } else {
            let mut node = other.clone();
            node.set_origin(&Origin::of_program_defaults());
            table.insert(key, node);
        }
    }
    table
}

/// Every string in `node`, and the text of every variable.
pub(super) fn texts(node: &Node) -> Vec<&str> {
    match &node.value {
        Value::Table(table) => table.iter().flat_map(|(_, node)| texts(node)).collect(),
        Value::Array(elements) => elements.iter().flat_map(texts).collect(),
        _ => Vec::from_iter(node.as_str()),
    }
}
