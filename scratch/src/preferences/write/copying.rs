//! A write copies nothing from a private layer: one above its scope, or for a project's files, the user's own.
//!
//! A key that did not change is not written. One that did must not hold a part of what such a layer supplied.

use std::collections::{HashMap, HashSet};

use scratch_manifest::{Layer, Node, Value, render};

use super::keys::Change;
use super::transaction::{MAX_NAMED, Transaction};
use crate::preferences::tree;
use crate::{Error, ErrorKind, Package, Result};

/// A shorter text turns up inside another by chance.
const MIN_TELLING_TEXT: usize = 4;

pub(super) fn is_private(source: &Node, scope: Layer) -> bool {
    let is_users = (Layer::Depot..Layer::Project).contains(&source.origin.layer());
    source.origin.layer() > scope || (is_users && matches!(scope, Layer::Project | Layer::Local))
}

/// Refuses a change that keeps a part of a private value, or takes over the text of one that changed too.
/// `suspects` are the private values that the caller's type may have read under another name.
pub(super) fn refuse_copies(
    transaction: &mut Transaction<'_>,
    changes: &[Change],
    suspects: &[&Node],
) -> Result<()> {
    let (scope, mut freed) = (transaction.scope(), HashMap::new());
    for source in changes.iter().flat_map(|change| &change.source) {
        let leaves = source.as_table().map_or(vec![(Vec::new(), source)], tree::leaves);
        for (_, leaf) in leaves.into_iter().filter(|(_, leaf)| is_private(leaf, scope)) {
            freed.extend(telling_texts(leaf).into_iter().map(|text| (text, leaf)));
        }
    }
    for Change { key, node, old, source, .. } in changes {
        let Some(new) = node else { continue };
        let is_kept = |it: &&Node| is_private(it, scope) && old.iter().any(|old| holds_part_of(new, old));
        let kept = source.iter().filter(|it| it.as_table().is_none()).filter(is_kept);
        let new_texts = telling_texts(new);
        let moved = new_texts.iter().filter_map(|text| freed.get(text).copied());
        let is_alias =
            |it: &&Node| holds_part_of(new, it) || (old.is_none() && *it == new && it.as_integer().is_some());
        let sources = kept.chain(moved).chain(suspects.iter().copied().filter(is_alias));
        // "dark-blue" holds "blue" by chance, so of the user's own text only a whole one is known to be a copy.
        let is_whole =
            |it: &Node| it.as_str().is_none() || telling_texts(it).iter().any(|it| new_texts.contains(it));
        let Some(source) =
            sources.max_by_key(|it| (it.origin.layer() > scope, is_whole(it), it.origin.layer()))
        else {
            continue;
        };
        // A declared secret goes back to the user's file, and the manifest is meant to get inherited values.
        let is_secret = transaction.declarations.is_secret(key);
        if source.origin.layer() > scope || (scope == Layer::Local && !is_secret && is_whole(source)) {
            return Err(inseparable(transaction.package, key, Some(source)));
        } else if !is_secret && transaction.warnings.len() < MAX_NAMED {
            let (key, file) = (render::dotted(key), transaction.file.path.display());
            transaction
                .warnings
                .push(format!("the new `{key}` in {file} holds a value from {}", source.origin));
        }
    }
    Ok(())
}

/// The error for a change of `key` that depends on `source`, or without one, on what a higher layer hides.
pub(super) fn inseparable(package: &Package, key: &[String], source: Option<&Node>) -> Error {
    let cause = source.map_or("a higher layer hides".to_owned(), |it| format!("{} sets", it.origin));
    let is_in_depot = source.is_some_and(|it| it.origin.layer() == Layer::Depot);
    let (key, how) = (render::dotted(key), if is_in_depot { " with `Scope::Depot`" } else { "" });
    let message = format!(
        "nothing was written: the change of preference `{key}` of {package} cannot be separated from what {cause}; \
         change it there{how}, or give the whole value to `set_preference!`"
    );
    Error::new(ErrorKind::Conflict, message)
}

/// Whether `new` contains a text of `old`, or if that is an array, any value in it.
fn holds_part_of(new: &Node, old: &Node) -> bool {
    let [new_texts, old_texts] = [new, old].map(telling_texts);
    (old.as_array().is_some()
        && !HashSet::<String>::from_iter(scalars(new)).is_disjoint(&scalars(old).collect()))
        || old_texts.iter().any(|old| new_texts.iter().any(|new| new.contains(old)))
}

/// The texts in `node`, and an array as a whole. A type may have trimmed them, or put them in another case.
fn telling_texts(node: &Node) -> Vec<String> {
    let texts = tree::texts(node).into_iter().map(|text| text.trim().to_lowercase());
    let array = node.as_array().map(|_| render::inline(&node.value));
    texts.chain(array).filter(|text| text.len() >= MIN_TELLING_TEXT).collect()
}

fn scalars(node: &Node) -> Box<dyn Iterator<Item = String> + '_> {
    match &node.value {
        Value::Table(table) => Box::new(table.iter().flat_map(|(_, node)| scalars(node))),
        Value::Array(elements) => Box::new(elements.iter().flat_map(scalars)),
        value => Box::new([render::inline(value)].into_iter()),
    }
}
