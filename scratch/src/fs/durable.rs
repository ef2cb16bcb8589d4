//! Putting a whole tree on disk.

use std::io;
use std::path::{Path, PathBuf};

use scratch_manifest::is_absent;

use super::{directory, imp};

/// Beyond this many, one call for the whole file system is quicker than one for each.
const FEW: usize = 32;

/// Returns once `root`, all that is beneath it and its own name are on disk. No link is followed.
#[inline]
pub(crate) fn tree(root: &Path) -> io::Result<()> {
    let mut directories: Vec<PathBuf> = vec![root.to_owned()];
    let mut files: Vec<PathBuf> = Vec::new();
    let mut is_all_listed = true;
    let mut next = 0;
    while next < directories.len() {
        if imp::SYNCS_FILE_SYSTEMS && directories.len() + files.len() > FEW {
            return imp::sync_file_system(root);
        }
        let Some(entries) = if_allowed(directory::entries(&directories[next]))? else {
            is_all_listed = false;
            directories.swap_remove(next);
            continue;
        };
        for entry in entries {
            match entry.file_type() {
                Ok(kind) if kind.is_dir() => directories.push(entry.path()),
                Ok(kind) if kind.is_file() => files.push(entry.path()),
                _ => {}
            }
        }
        next += 1;
    }
    if imp::SYNCS_FILE_SYSTEMS && (!is_all_listed || files.len() > FEW) {
        return imp::sync_file_system(root);
    }
    for file in &files {
        if if_allowed(imp::flush_file(file))?.is_none() && imp::SYNCS_FILE_SYSTEMS {
            return imp::sync_file_system(root);
        }
    }
    for directory in &directories[directories.len().min(1)..] {
        if_allowed(imp::flush_directory(directory))?;
    }
    // These empty the drive's own cache too, for all of the above.
    [Some(root), root.parent()]
        .into_iter()
        .flatten()
        .try_for_each(|top| if_allowed(imp::sync_directory(top)).map(drop))
}

/// Returns once a file and its name are on disk.
#[cfg(feature = "cache")]
#[inline]
pub(crate) fn file(path: &Path) -> io::Result<()> {
    imp::flush_file(path)?;
    path.parent().map_or(Ok(()), imp::sync_directory)
}

/// `None` for what may not be opened. What has gone meanwhile needs nothing.
fn if_allowed<T: Default>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => Ok(None),
        Err(error) if is_absent(&error) => Ok(Some(T::default())),
        outcome => outcome.map(Some),
    }
}
