//! Names, modes and links where there is no depot. Without modes no tree hash would be right, so
//! nothing can be listed for one.

use std::ffi::OsString;
use std::fs::{File, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use super::imp::unsupported;

pub(crate) fn path_from_bytes(bytes: &[u8]) -> PathBuf {
    String::from_utf8_lossy(bytes).into_owned().into()
}

pub(crate) fn path_from_url(bytes: &[u8]) -> PathBuf {
    path_from_bytes(bytes)
}

pub(crate) fn name_problem(_name: &[u8]) -> Option<&'static str> {
    Some("cannot be written on this platform")
}

pub(crate) fn is_executable(_metadata: &Metadata) -> bool {
    false
}

pub(crate) fn has_other_names(_metadata: &Metadata) -> bool {
    false
}

unsupported! {
    name_to_bytes(OsString) -> Vec<u8>;
    path_to_url(PathBuf) -> Vec<u8>;
    set_mode(&Path, u32) -> ();
    protect(&Path, &Metadata, bool) -> ();
    set_file_mode(&File, u32) -> ();
    replace_unsynced(&Path, &Path) -> ();
    symlink(&Path, &Path, bool) -> ();
    link_target(&Path) -> Vec<u8>;
    create_link(&[u8], &Path) -> ();
}
