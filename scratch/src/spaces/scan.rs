//! Finding what a spaces' root holds. Only what the library made counts, and no link is followed.

use std::path::{Path, PathBuf};

use scratch_manifest::key::Key;
use uuid::Uuid;

use super::ownership;
use crate::Result;
use crate::context::layout::{self, SpacesRoot};
use crate::error::IoContext;
use crate::fs::{directory, remove};

/// What stands under a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Found {
    Space,
    /// A link that a user put in a space's place.
    Link,
    /// Only the books or drafts of a space that was deleted.
    Remains,
    /// Something that only has a name like a space's.
    Foreign,
}

pub(crate) struct Namespace {
    /// In order.
    pub(crate) keys: Vec<(Key, Found)>,
    /// What interrupted removals left.
    pub(crate) trash: Vec<PathBuf>,
}

/// Every namespace that has spaces or books, in order.
pub(crate) fn namespaces(root: &SpacesRoot) -> Result<Vec<Uuid>> {
    let mut all = Vec::new();
    let books =
        [root.books(), root.marks()].into_iter().flat_map(|books| named_entries(&books).unwrap_or_default());
    for (name, kind) in named_entries(&root.spaces)?.into_iter().chain(books) {
        if let Some(namespace) = layout::namespace_named(&name).filter(|_| kind.is_dir())
            && let Err(place) = all.binary_search(&namespace)
        {
            all.insert(place, namespace);
        }
    }
    all.retain(|namespace| !is_linked(root, *namespace));
    Ok(all)
}

/// Whether the namespace's directory is a link, so that what it holds is outside the depot.
pub(crate) fn is_linked(root: &SpacesRoot, namespace: Uuid) -> bool {
    layout::namespace_directory(&root.spaces, namespace).is_symlink()
}

pub(crate) fn namespace(root: &SpacesRoot, namespace: Uuid) -> Result<Namespace> {
    let mut found = Namespace { keys: Vec::new(), trash: Vec::new() };
    for books in [root.books(), root.marks()] {
        let books = named_entries(&layout::namespace_directory(&books, namespace)).unwrap_or_default();
        for (name, _) in books.into_iter().filter(|(_, kind)| kind.is_dir()) {
            found.keys.extend(Key::new(&name).ok().map(|key| (key, Found::Remains)));
        }
    }
    let spaces = layout::namespace_directory(&root.spaces, namespace);
    for (name, kind) in named_entries(&spaces)? {
        if remove::is_trash(&name) {
            found.trash.push(spaces.join(name));
        } else if let Some(key) = layout::drafts_named(&name) {
            found.keys.push((key, Found::Remains));
        } else if let Ok(key) = Key::new(&name)
            && (kind.is_dir() || kind.is_symlink())
        {
            let what = match ownership::is_ours(&root.space(namespace, &key)) {
                true if kind.is_dir() => Found::Space,
                true => Found::Link,
                false => Found::Foreign,
            };
            found.keys.push((key, what));
        }
    }
    // Books are only remains where nothing else has their key.
    let is_remains = |found: &Found| *found == Found::Remains;
    scratch_manifest::sort_by(&mut found.keys, |left, right| {
        left.0.cmp(&right.0).then(is_remains(&left.1).cmp(&is_remains(&right.1)))
    });
    found.keys.dedup_by(|later, first| later.0 == first.0);
    Ok(found)
}

fn named_entries(path: &Path) -> Result<Vec<(String, std::fs::FileType)>> {
    let entries = directory::entries(path).cannot("list", path)?.into_iter();
    Ok(entries
        .filter_map(|entry| Some((entry.file_name().into_string().ok()?, entry.file_type().ok()?)))
        .collect())
}
