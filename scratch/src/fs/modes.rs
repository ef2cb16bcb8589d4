//! Who may read what the library creates: its user alone, or the group that shares a directory of the caller's.

use std::fs;
use std::path::Path;

use super::{entries, imp};
use crate::error::depots::BOOKS_INSIDE;

/// Whether `path` lies in the books of a directory that is setgid and writable by its group.
pub(crate) fn is_groups(path: &Path) -> bool {
    let directory = path.ancestors().find(|above| above.ends_with(BOOKS_INSIDE)).and_then(Path::parent);
    directory
        .is_some_and(|directory| fs::metadata(directory).is_ok_and(|it| imp::mode(&it) & 0o2020 == 0o2020))
}

/// Gives what has just been created this `mode` if it is the group's, whatever the umask.
pub(super) fn open_to_group(path: &Path, mode: u32) {
    if is_groups(path) {
        let _ = entries::set_mode(path, mode);
    }
}
