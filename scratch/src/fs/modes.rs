//! Who may read what the library creates.

use std::fs::{DirBuilder, File, OpenOptions};
use std::path::Path;

use super::imp;

use crate::error::depots::is_in_callers_directory;

/// Users may share a directory of the caller's, so the umask decides there. Everything else is private.
fn follows_umask(path: &Path) -> bool {
    is_in_callers_directory(path)
}

pub(crate) fn new_file(path: &Path) -> OpenOptions {
    if follows_umask(path) { File::options() } else { imp::private_file() }
}

pub(crate) fn new_directory(path: &Path) -> DirBuilder {
    if follows_umask(path) { DirBuilder::new() } else { imp::private_directory() }
}
