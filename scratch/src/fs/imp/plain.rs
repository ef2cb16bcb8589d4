//! What a platform does unless its own file says otherwise.
//!
//! WebAssembly has only this. There is no depot there, so every call that needs one fails before it gets to a file, or
//! to a clock, which may panic.
#![allow(dead_code, reason = "each platform replaces some of these, and each feature uses some")]

use std::ffi::OsString;
use std::fs::{self, DirBuilder, File, Metadata, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::fs::file_lock;

/// Whether there are files and locks to keep a depot with.
pub(crate) const HAS_FILES: bool = cfg!(any(unix, windows));
pub(crate) const HOME_VARIABLE: &str = if cfg!(windows) { "USERPROFILE" } else { "HOME" };
/// Whether one call syncs a whole file system.
pub(crate) const SYNCS_FILE_SYSTEMS: bool = cfg!(target_os = "linux");

/// In a browser, asking for them panics.
pub(crate) fn variables() -> impl Iterator<Item = (OsString, OsString)> {
    (HAS_FILES || cfg!(target_os = "wasi")).then(std::env::vars_os).into_iter().flatten()
}

pub(crate) fn same_variable(left: &str, right: &str) -> bool {
    if cfg!(windows) { left.eq_ignore_ascii_case(right) } else { left == right }
}

/// The cache, config and data directories, given the absolute path in each variable.
pub(crate) fn user_directories(variable: impl Fn(&str) -> Option<PathBuf>) -> [Option<PathBuf>; 3] {
    let places = if cfg!(windows) {
        let local = ("LOCALAPPDATA", r"AppData\Local");
        [local, ("APPDATA", r"AppData\Roaming"), local]
    } else if cfg!(target_vendor = "apple") {
        let support = ("", "Library/Application Support");
        [("", "Library/Caches"), support, support]
    } else {
        [("XDG_CACHE_HOME", ".cache"), ("XDG_CONFIG_HOME", ".config"), ("XDG_DATA_HOME", ".local/share")]
    };
    let find = |(name, in_home)| variable(name).or_else(|| Some(variable(HOME_VARIABLE)?.join(in_home)));
    places.map(|place| find(place).filter(|_| HAS_FILES))
}

/// Keeps a collection from judging, by this machine's files, the programs of another that shares the depot.
pub(crate) fn host_name() -> Option<String> {
    std::env::var("COMPUTERNAME").ok()
}

pub(crate) fn forks() -> usize {
    0
}

/// What is created in a Windows user's profile inherits its access list, which is private.
pub(crate) fn private_directory() -> DirBuilder {
    DirBuilder::new()
}

pub(crate) fn private_file() -> OpenOptions {
    File::options()
}

/// Lock files are empty, so the umask may decide who else can wait on them.
pub(crate) fn lock_file() -> OpenOptions {
    File::options()
}

/// Whether `path` still names the open `file`. On Windows a lock file cannot go while it is open.
pub(crate) fn is_linked(_file: &File, _path: &Path) -> bool {
    true
}

/// The removal fails while others wait on the file, and the last of them does it.
pub(crate) fn discard_lock_file(file: File, path: &Path) {
    file_lock::release(&file);
    drop(file);
    let _ = fs::remove_file(path);
}

pub(crate) fn is_unsupported(error: &io::Error) -> bool {
    // ERROR_INVALID_FUNCTION and ERROR_NOT_SUPPORTED.
    error.kind() == io::ErrorKind::Unsupported || matches!(error.raw_os_error(), Some(1 | 50))
}

/// Runs an `operation` on a file that another process may have open. Only on Windows is that in the way.
pub(crate) fn patiently<T>(mut operation: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    operation()
}

pub(crate) fn list(directory: &Path) -> io::Result<Vec<fs::DirEntry>> {
    fs::read_dir(directory).and_then(Iterator::collect)
}

/// Removes a file or a link.
pub(crate) fn unlink(path: &Path) -> io::Result<()> {
    fs::remove_file(path)
}

/// Tells a file from a later one of the same name: its number, which alone is reused at once, and its time of birth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Identity(pub(crate) u64, pub(super) Option<SystemTime>);

impl std::fmt::Display for Identity {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let birth =
            self.1.and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok()).unwrap_or_default();
        write!(f, "{}-{}.{}", self.0, birth.as_secs(), birth.subsec_nanos())
    }
}

pub(crate) fn identity(_path: &Path, _metadata: &Metadata) -> Identity {
    Identity(0, None)
}

/// The last change. Unlike the modification time, no program can set this back.
pub(crate) fn change_time_at(_path: &Path, _metadata: &Metadata) -> Option<SystemTime> {
    None
}

/// Clears the read-only attribute, which blocks removal, and says whether that took a change.
#[allow(clippy::permissions_set_readonly_false, reason = "the lint is about Unix")]
pub(crate) fn allow_removal(path: &Path, metadata: &Metadata) -> bool {
    let mut permissions = metadata.permissions();
    permissions.set_readonly(false);
    metadata.permissions().readonly()
        && !metadata.is_symlink()
        && fs::set_permissions(path, permissions).is_ok()
}

/// Whether nobody but this user and root can write it. Windows lets nobody cut a file short while it is mapped.
pub(crate) fn is_private(_metadata: &Metadata) -> bool {
    HAS_FILES
}

pub(crate) fn mode(_metadata: &Metadata) -> u32 {
    0
}

/// All that is kept of a mode is whether the owner may write.
pub(crate) fn permissions(mode: u32, look: &dyn Fn() -> io::Result<Metadata>) -> io::Result<fs::Permissions> {
    let mut permissions = look()?.permissions();
    permissions.set_readonly(mode & 0o200 == 0);
    Ok(permissions)
}

/// Whether a hard link elsewhere leads to the same file. Only on Unix does the standard library tell.
pub(crate) fn has_other_names(_metadata: &Metadata) -> bool {
    false
}

pub(crate) fn symlink(_target: &Path, _link: &Path, _is_directory: bool) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub(crate) fn copy_owner_and_mode(_original: &Metadata, _file: &File) -> io::Result<()> {
    Ok(())
}

/// Fails if another user, such as root, made `path` and this one may not read it.
pub(crate) fn check_readable(_path: &Path, _metadata: &Metadata) -> io::Result<()> {
    Ok(())
}

/// On Windows a mounted volume shows as a link.
pub(crate) fn is_mount_point(_directory: &Path) -> bool {
    false
}

/// On Unix the owner may set them through any descriptor.
pub(crate) fn open_to_set_times(path: &Path) -> io::Result<File> {
    File::open(path)
}

/// Puts a file on disk, as far as its file system can.
pub(crate) fn sync(file: &File) -> io::Result<()> {
    file.sync_all().or_else(|error| if is_unsupported(&error) { Ok(()) } else { Err(error) })
}

/// Windows has no documented call for this, and NTFS journals a rename.
pub(crate) fn sync_directory(_directory: &Path) -> io::Result<()> {
    Ok(())
}

/// Hands one of many files or folders to the drive. Windows does so only through a handle that may write.
pub(crate) fn flush(path: &Path) -> io::Result<()> {
    const ERROR_SHARING_VIOLATION: i32 = 32;
    let Some(metadata) = Some(fs::metadata(path)?).filter(Metadata::is_file) else { return Ok(()) };
    let was_read_only = allow_removal(path, &metadata);
    let flushed = match File::options().write(true).open(path) {
        // Whoever has it open alone decides when it is written.
        Err(error) if error.raw_os_error() == Some(ERROR_SHARING_VIOLATION) => Ok(()),
        opened => opened.and_then(|file| sync(&file)),
    };
    if was_read_only { fs::set_permissions(path, metadata.permissions()).and(flushed) } else { flushed }
}

/// Puts all of the file system that holds `path` on disk, if [`SYNCS_FILE_SYSTEMS`].
pub(crate) fn sync_file_system(_path: &Path) -> io::Result<()> {
    Ok(())
}
