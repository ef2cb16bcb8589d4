//! Giving a key its new name where it stands, so that its place and its comments stay.

use std::collections::HashMap;

use scratch_manifest::{Note, Table, render};

use super::splices::Splices;
use super::syntax;

/// `text`, whose data is `old`, with the new name of each key that is [renamed](Note::Renamed) in `wanted`.
/// `None` if there is no such key.
pub(super) fn apply(text: &str, old: &Table, wanted: &Table) -> Option<String> {
    let mut names = HashMap::new();
    find(&[], old, wanted, &mut names);
    if names.is_empty() {
        return None;
    }
    let mut splices = Splices::new(text, "\n");
    for (path, span) in syntax::keys(text)? {
        if let Some(name) = names.get(&render::dotted(&path)) {
            splices.replace(span, name.clone());
        }
    }
    Some(splices.apply())
}

/// Adds each new name under the dotted key that it replaces.
fn find(path: &[&str], old: &Table, wanted: &Table, names: &mut HashMap<String, String>) {
    for (key, node) in wanted.iter() {
        let former = match node.note.as_deref() {
            Some(Note::Renamed(former)) if old.get(key).is_none() && wanted.get(former).is_none() => former,
            _ => key,
        };
        let Some(before) = old.get(former) else { continue };
        if former != key {
            names.insert(render::dotted(&[path, &[former]].concat()), render::dotted(&[key]));
        }
        if let Some((old, wanted)) = before.as_table().zip(node.as_table()) {
            find(&[path, &[former]].concat(), old, wanted, names);
        }
    }
}
