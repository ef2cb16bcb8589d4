//! Removing trees: links are never followed, and read-only entries go too.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use scratch_manifest::is_absent;
use walkdir::WalkDir;

use super::{directory, imp, walk};
use crate::Result;
use crate::error::IoContext;

/// The start of the name of whatever is on its way out. No key can start so.
const TRASH_PREFIX: &str = ".trash-";
/// Taken whatever the deadline, so that a slow disk still gets somewhere.
const MIN_STEPS: usize = 16;

pub(crate) fn trash_beside(path: &Path) -> PathBuf {
    path.with_file_name(format!("{TRASH_PREFIX}{}", directory::unique_suffix()))
}

/// Renames `path` to a name beside it that marks it as trash, so that nobody sees half of it.
/// `None` if there is no such entry.
pub(crate) fn move_to_trash(path: &Path) -> Result<Option<PathBuf>> {
    let trash = trash_beside(path);
    match imp::patiently(|| fs::rename(path, &trash)) {
        // A read-only file system refuses before it looks.
        Err(error) if is_absent(&error) || is_gone(path) => Ok(None),
        result => result.map(|()| Some(trash)).cannot("remove", path),
    }
}

/// Whether [`move_to_trash`] made this name.
pub(crate) fn is_trash(name: &str) -> bool {
    name.strip_prefix(TRASH_PREFIX)
        .is_some_and(|id| id.len() == 16 && id.bytes().all(|b| b.is_ascii_hexdigit()))
}

/// What cannot be looked at is not known to be gone.
pub(crate) fn is_gone(path: &Path) -> bool {
    fs::symlink_metadata(path).is_err_and(|error| is_absent(&error))
}

/// Removes a file, link or tree. Absent is fine.
pub(crate) fn tree(path: &Path) -> Result<()> {
    let remove =
        || if fs::symlink_metadata(path)?.is_dir() { fs::remove_dir_all(path) } else { imp::unlink(path) };
    if remove().is_ok() || is_gone(path) {
        return Ok(());
    }
    allow_removal(path);
    // Another process may be removing the same tree.
    imp::patiently(remove)
        .or_else(|error| if is_gone(path) { Ok(()) } else { Err(error) })
        .cannot("remove", path)
}

/// A folder is opened before the walk gives it, so one that was closed is walked again.
fn allow_removal(root: &Path) {
    let allow = |path: &Path| fs::symlink_metadata(path).is_ok_and(|found| imp::allow_removal(path, &found));
    allow(root);
    for found in walk::filtered(WalkDir::new(root).follow_root_links(false).min_depth(1), |_| true).flatten()
    {
        if allow(found.path()) && found.file_type().is_dir() {
            allow_removal(found.path());
        }
    }
}

/// Removes as much as time allows, and says whether that was everything.
pub(crate) fn tree_until(path: &Path, deadline: Option<Instant>) -> Result<bool> {
    if let Some(deadline) = deadline {
        let children_first = WalkDir::new(path).follow_root_links(false).contents_first(true);
        for (step, found) in walk::filtered(children_first, |_| true).flatten().enumerate() {
            if step >= MIN_STEPS && Instant::now() >= deadline {
                return Ok(false);
            }
            let remove: fn(&Path) -> _ =
                if found.file_type().is_dir() { |it| fs::remove_dir(it) } else { imp::unlink };
            if remove(found.path()).is_err() {
                break;
            }
        }
    }
    tree(path).map(|()| true)
}
