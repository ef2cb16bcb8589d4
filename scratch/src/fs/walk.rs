//! Walking a tree. No link in it is followed.

use std::io;
use std::path::Path;

use scratch_manifest::is_absent;
use walkdir::{DirEntry, WalkDir};

/// `root` and all that is beneath it, parents first.
pub(crate) fn all(root: &Path) -> impl Iterator<Item = io::Result<DirEntry>> {
    filtered(WalkDir::new(root), |_| true)
}

/// The same for a walk with options, without whatever `keep` turns down and what lies beneath that. What has just
/// gone or may not be listed is passed over.
pub(crate) fn filtered(
    walk: WalkDir,
    keep: impl FnMut(&DirEntry) -> bool,
) -> impl Iterator<Item = io::Result<DirEntry>> {
    let is_hidden = |error: &io::Error| is_absent(error) || error.kind() == io::ErrorKind::PermissionDenied;
    let found = walk.into_iter().filter_entry(keep).map(|found| found.map_err(io::Error::from));
    found.filter(move |found| !found.as_ref().is_err_and(is_hidden))
}

/// All that is beneath the directory `root`, parents first, without whatever `keep` turns down and what lies beneath
/// that. Nothing is passed over: what cannot be listed is an error.
pub(crate) fn complete(
    root: &Path,
    keep: impl FnMut(&DirEntry) -> bool,
) -> impl Iterator<Item = crate::Result<DirEntry>> {
    let failed = |path: &Path, cause| crate::Error::io("list", path, cause);
    // walkdir would take a file for a tree of one.
    let no_directory = std::fs::read_dir(root).err().map(|cause| Err(failed(root, cause)));
    let unlisted = move |error: walkdir::Error| {
        let path = error.path().unwrap_or(root).to_owned();
        failed(&path, error.into_io_error().unwrap_or(io::ErrorKind::Other.into()))
    };
    let found = WalkDir::new(root).min_depth(1).into_iter().filter_entry(keep);
    no_directory.into_iter().chain(found.map(move |found| found.map_err(unlisted)))
}
