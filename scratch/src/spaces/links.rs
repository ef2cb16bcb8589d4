//! Notes of the links that lead to a space's entries, so that each goes with what it leads to.

use std::fs;
use std::path::Path;

use crate::fs::{imp, walk};

/// `notes` is a folder of links to those links. One goes if it leads into `results` and finds nothing there.
pub(crate) fn remove_dangling(notes: &Path, results: &Path) {
    for note in walk::all(notes).flatten().filter(|note| note.file_type().is_symlink()) {
        let Ok(link) = fs::read_link(note.path()) else { continue };
        let is_own =
            fs::read_link(&link).is_ok_and(|target| link.with_file_name(target).starts_with(results));
        if !is_own || (!link.exists() && imp::unlink(&link).is_ok()) {
            let _ = imp::unlink(note.path());
        }
    }
    let _ = fs::remove_dir(notes);
}
