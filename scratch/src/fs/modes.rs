//! Who may read what the library creates.

use std::fs::{DirBuilder, File, OpenOptions};
use std::path::Path;

use super::imp;

/// Holds all that the library keeps in a directory of the caller's. Users may share that directory, so
/// the umask decides there. Everything else is private.
pub(crate) const BOOKS_INSIDE: &str = ".scratch-v1";

fn follows_umask(path: &Path) -> bool {
    path.iter().any(|name| name == BOOKS_INSIDE)
}

pub(crate) fn new_file(path: &Path) -> OpenOptions {
    if follows_umask(path) { File::options() } else { imp::private_file() }
}

pub(crate) fn new_directory(path: &Path) -> DirBuilder {
    if follows_umask(path) { DirBuilder::new() } else { imp::private_directory() }
}
