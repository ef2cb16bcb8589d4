//! Finding what a spaces' root holds. Only what the library made counts, and no link is followed.

use std::fs::FileType;
use std::path::{Path, PathBuf};

use scratch_manifest::key::Key;
use uuid::Uuid;

use super::ownership;
use crate::Result;
use crate::context::layout::{self, SpacesRoot};
use crate::error::IoContext;
use crate::fs::{directory, remove};

/// What stands under a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Found {
    Space,
    /// A link that a user put in a space's place.
    Link,
    /// Something that only has a name like a space's.
    Foreign,
    /// Only the books or drafts of a space that was deleted.
    Remains,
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
    in_each_mirror(root, Path::new(""), &mut |name, kind, _| {
        if let Some(namespace) = layout::namespace_named(name).filter(|_| kind.is_dir())
            && let Err(place) = all.binary_search(&namespace)
            && !is_linked(root, namespace)
        {
            all.insert(place, namespace);
        }
    })?;
    Ok(all)
}

/// Whether the namespace's directory is a link, so that what it holds is outside the depot.
pub(crate) fn is_linked(root: &SpacesRoot, namespace: Uuid) -> bool {
    layout::namespace_directory(&root.spaces, namespace).is_symlink()
}

pub(crate) fn namespace(root: &SpacesRoot, namespace: Uuid) -> Result<Namespace> {
    let (mut keys, mut trash) = (Vec::new(), Vec::new());
    let relative = layout::namespace_directory(Path::new(""), namespace);
    in_each_mirror(root, &relative, &mut |name, kind, is_among_spaces| match Key::new(name) {
        Ok(key) if is_among_spaces && (kind.is_dir() || kind.is_symlink()) => {
            let ours = if kind.is_dir() { Found::Space } else { Found::Link };
            let found = if ownership::is_ours(&root.space(namespace, &key)) { ours } else { Found::Foreign };
            keys.push((key, found));
        }
        Ok(key) if kind.is_dir() => keys.push((key, Found::Remains)),
        _ if is_among_spaces && remove::is_trash(name) => trash.push(root.spaces.join(&relative).join(name)),
        _ => keys.extend(layout::drafts_named(name).map(|key| (key, Found::Remains))),
    })?;
    // Books are only remains where nothing else has their key.
    scratch_manifest::sort_by(&mut keys, Ord::cmp);
    keys.dedup_by(|later, first| later.0 == first.0);
    Ok(Namespace { keys, trash })
}

/// Gives `visit` each entry of a folder among the spaces, and then of its twins among the books and the marks.
fn in_each_mirror(
    root: &SpacesRoot,
    folder: &Path,
    visit: &mut dyn FnMut(&str, FileType, bool),
) -> Result<()> {
    for (mirror, is_among_spaces) in [(&root.spaces, true), (&root.books(), false), (&root.marks(), false)] {
        let path = mirror.join(folder);
        let listed = directory::entries(&path).cannot("list", &path);
        for entry in if is_among_spaces { listed? } else { listed.unwrap_or_default() } {
            if let (Some(name), Ok(kind)) = (entry.file_name().to_str(), entry.file_type()) {
                visit(name, kind, is_among_spaces);
            }
        }
    }
    Ok(())
}
