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
