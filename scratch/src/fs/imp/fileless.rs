//! WebAssembly, and any other platform without files that can be locked.
//!
//! There is no depot here, so every call that needs one fails before it gets to a file, or to a
//! clock, which may panic. The rest of this file is what lets their code compile.
#![allow(dead_code, reason = "which of these are used depends on the features")]

use std::ffi::OsString;
use std::fs::{self, DirBuilder, File, Metadata, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

pub(crate) const HAS_FILES: bool = false;
pub(crate) const HOME_VARIABLE: &str = "HOME";
pub(crate) const SYNCS_FILE_SYSTEMS: bool = false;

/// Only WASI has any. Elsewhere, asking for them panics.
pub(crate) fn variables() -> impl Iterator<Item = (OsString, OsString)> {
    cfg!(target_os = "wasi").then(std::env::vars_os).into_iter().flatten()
}

pub(crate) fn same_variable(left: &str, right: &str) -> bool {
    left == right
}

pub(crate) fn user_directories(_variable: impl Fn(&str) -> Option<PathBuf>) -> [Option<PathBuf>; 3] {
    [None, None, None]
}

pub(crate) fn host_name() -> Option<String> {
    None
}

pub(crate) fn forks() -> usize {
    0
}

pub(crate) fn private_directory() -> DirBuilder {
    DirBuilder::new()
}

pub(crate) fn private_file() -> OpenOptions {
    File::options()
}

pub(crate) fn lock_file() -> OpenOptions {
    File::options()
}

pub(crate) fn is_linked(_file: &File, _path: &Path) -> bool {
    true
}

pub(crate) fn discard_lock_file(_file: File, _path: &Path) {}

pub(crate) fn locks_are_unsupported(_error: &io::Error) -> bool {
    true
}

pub(crate) fn patiently<T>(mut operation: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    operation()
}

pub(crate) type Identity = u8;

pub(crate) fn identity(_path: &Path, _metadata: &Metadata) -> Identity {
    0
}

pub(crate) fn change_time_at(_path: &Path, _metadata: &Metadata) -> Option<SystemTime> {
    None
}

pub(crate) fn is_mount_point(_directory: &Path) -> bool {
    false
}

pub(crate) fn allow_removal(_path: &Path, _metadata: &Metadata) -> bool {
    false
}

pub(crate) fn is_private(_metadata: &Metadata) -> bool {
    false
}

pub(crate) fn mode(_metadata: &Metadata) -> u32 {
    0
}

macro_rules! unsupported {
    ($($name:ident($($argument:ty),*) -> $result:ty;)*) => {$(
        pub(crate) fn $name($(_: $argument),*) -> io::Result<$result> {
            Err(io::ErrorKind::Unsupported.into())
        }
    )*};
}

pub(super) use unsupported;

unsupported! {
    list(&Path) -> Vec<fs::DirEntry>;
    unlink(&Path) -> ();
    check_readable(&Path, &Metadata) -> ();
    copy_owner_and_mode(&Metadata, &File) -> ();
    open_to_set_times(&Path) -> File;
    sync(&File) -> ();
    flush_file(&Path) -> ();
    flush_directory(&Path) -> ();
    sync_directory(&Path) -> ();
    sync_file_system(&Path) -> ();
}

/// There are no modes to tell that here.
#[cfg(feature = "load-preferences")]
pub(crate) fn others_can_read(_: &std::fs::Metadata) -> bool {
    false
}
