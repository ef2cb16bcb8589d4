//! Finding, setting and removing by dotted key, under whatever spelling is there.

use std::collections::HashSet;

use scratch_manifest::preferences::{DottedKey, is_directive};
use scratch_manifest::{Node, Table, render};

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

/// A set of paths. They are kept as text, since each kind of hash set is compiled in every user's build.
#[derive(Default)]
pub(super) struct PathSet(HashSet<String>);

impl PathSet {
    pub(super) fn insert(&mut self, path: &[String]) {
        self.0.insert(format!("{path:?}"));
    }

    pub(super) fn contains(&self, path: &[String]) -> bool {
        !self.0.is_empty() && self.0.contains(&format!("{path:?}"))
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

/// The table that holds `key`, created if need be, and how it spells the key's last part.
pub(super) fn slot<'t>(root: &'t mut Table, key: &DottedKey<'_>) -> Result<(&'t mut Table, String)> {
    let parts = key.parts();
    let mut table = root;
    for (depth, part) in parts.iter().enumerate().take(parts.len() - 1) {
        let spelling = table.spelling_of(part)?;
        let obstacle = table.get(&spelling).map(|node| (node.value.type_name(), node.origin.clone()));
        table = table.table_entry(&spelling).ok_or_else(|| {
            let (type_name, origin) = obstacle.unwrap_or_default();
            let parent = render::dotted(&parts[..=depth]);
            let message = format!(
                "cannot set `{key}`: `{parent}` is {type_name} ({origin}), not a table; remove it first"
            );
            Error::new(ErrorKind::WrongType, message)
        })?;
    }
    let spelling = table.spelling_of(&parts[parts.len() - 1])?;
    Ok((table, spelling))
}

/// Calls `change` with the table that holds or would hold `path`, if there is one, and the last
/// part. Tables that this leaves empty are removed too when `prune` is set.
pub(super) fn change_parent(
    table: &mut Table,
    path: &[impl AsRef<str>],
    prune: bool,
    change: &mut dyn FnMut(&mut Table, &str) -> Result<()>,
) -> Result<()> {
    let Some((first, rest)) = path.split_first() else { return Ok(()) };
    let spelling = table.spelling_of(first.as_ref())?;
    if rest.is_empty() {
        return change(table, &spelling);
    }
    if let Some(nested) =
        table.get_mut(&spelling).and_then(Node::as_table_mut).filter(|nested| !nested.is_empty())
    {
        change_parent(nested, rest, prune, change)?;
        if prune && nested.is_empty() {
            table.remove(&spelling);
        }
    }
    Ok(())
}
