//! Windows.

use std::fs::{self, DirBuilder, File, Metadata, OpenOptions};
use std::io;
use std::os::windows::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::fs::file_lock;

/// Whether there are files and locks to keep a depot with.
pub(crate) const HAS_FILES: bool = true;
pub(crate) const HOME_VARIABLE: &str = "USERPROFILE";

const FILE_SHARE_READ_AND_WRITE: u32 = 0x1 | 0x2;
const ERROR_INVALID_FUNCTION: i32 = 1;
const ERROR_ACCESS_DENIED: i32 = 5;
const ERROR_SHARING_VIOLATION: i32 = 32;
const ERROR_LOCK_VIOLATION: i32 = 33;
const ERROR_NOT_SUPPORTED: i32 = 50;
const ERROR_DELETE_PENDING: i32 = 303;

/// The cache, config and data directories, given the absolute path in each variable.
pub(crate) fn user_directories(variable: impl Fn(&str) -> Option<PathBuf>) -> [Option<PathBuf>; 3] {
    [("LOCALAPPDATA", "Local"), ("APPDATA", "Roaming"), ("LOCALAPPDATA", "Local")].map(|(name, fallback)| {
        variable(name).or_else(|| Some(variable(HOME_VARIABLE)?.join("AppData").join(fallback)))
    })
}

pub(crate) fn host_name() -> Option<String> {
    std::env::var("COMPUTERNAME").ok()
}

/// What is created in a user's profile inherits its access list, which is private.
pub(crate) fn private_directory() -> DirBuilder {
    DirBuilder::new()
}

pub(crate) fn private_file() -> OpenOptions {
    File::options()
}

/// Without leave to delete, a lock file cannot go while anyone has it open.
pub(crate) fn lock_file() -> OpenOptions {
    let mut options = File::options();
    options.share_mode(FILE_SHARE_READ_AND_WRITE);
    options
}

/// Whether `path` still names the open lock file, which `lock_file` ensures.
pub(crate) fn is_linked(_file: &File, _path: &Path) -> bool {
    true
}

/// The removal fails while others wait on the file, and the last of them does it.
pub(crate) fn discard_lock_file(file: File, path: &Path) {
    file_lock::release(&file);
    drop(file);
    let _ = fs::remove_file(path);
}

pub(crate) fn locks_are_unsupported(error: &io::Error) -> bool {
    is_unsupported(error)
}

fn is_unsupported(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::Unsupported
        || matches!(error.raw_os_error(), Some(ERROR_INVALID_FUNCTION | ERROR_NOT_SUPPORTED))
}

/// Retries for about two seconds. A reader, an indexer or a virus scanner that has a file open
/// blocks its replacement or removal, and a file or directory on its way out cannot be opened.
pub(crate) fn patiently<T>(mut operation: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    for attempt in 0..100 {
        match operation() {
            Err(error) if is_transient(&error) => std::thread::sleep(Duration::from_micros(400 * attempt)),
            result => return result,
        }
    }
    operation()
}

/// Wine calls the name invalid if the directory is removed just as it is opened.
pub(crate) fn list(directory: &Path) -> io::Result<Vec<fs::DirEntry>> {
    let list = || patiently(|| fs::read_dir(directory).and_then(Iterator::collect));
    for _ in 0..100 {
        match list() {
            Err(error) if error.kind() == io::ErrorKind::InvalidFilename => {}
            result => return result,
        }
    }
    list()
}

fn is_transient(error: &io::Error) -> bool {
    matches!(
        error.raw_os_error(),
        Some(ERROR_ACCESS_DENIED | ERROR_SHARING_VIOLATION | ERROR_LOCK_VIOLATION | ERROR_DELETE_PENDING)
    )
}

/// Tells a directory from a later one of the same name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Identity(u64);

impl std::fmt::Display for Identity {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

pub(crate) fn identity(metadata: &Metadata) -> Identity {
    Identity(metadata.creation_time())
}

/// The last change, as far as the standard library tells.
#[cfg(any(feature = "preferences", feature = "artifacts", feature = "cache"))]
pub(crate) fn change_time(metadata: &Metadata) -> Option<std::time::SystemTime> {
    metadata.modified().ok()
}

/// The last change, also if a program set the modification time back: such an edit would otherwise go unseen.
/// The standard library has no stable call for it. FAT keeps no such time, and says 0.
#[cfg(any(feature = "preferences", feature = "artifacts", feature = "cache"))]
#[allow(unsafe_code)]
pub(crate) fn change_time_at(path: &Path, metadata: &Metadata) -> Option<std::time::SystemTime> {
    use std::os::windows::io::{AsRawHandle, RawHandle};
    const FILE_READ_ATTRIBUTES: u32 = 0x80;
    const FILE_BASIC_INFO: i32 = 0;
    const TICKS_BEFORE_1970: u64 = 116_444_736_000_000_000;
    #[link(name = "kernel32")]
    unsafe extern "system" {
        fn GetFileInformationByHandleEx(file: RawHandle, class: i32, info: *mut [u64; 5], size: u32) -> i32;
    }
    let recorded = || {
        let file = File::options().access_mode(FILE_READ_ATTRIBUTES).open(path).ok()?;
        // The times of creation, access, writing and change, in ticks of 100 ns, and the attributes.
        let mut info = [0_u64; 5];
        let size = size_of_val(&info) as u32;
        // SAFETY: the handle is open, and `info` has the size and alignment of a `FILE_BASIC_INFO`.
        let status =
            unsafe { GetFileInformationByHandleEx(file.as_raw_handle(), FILE_BASIC_INFO, &mut info, size) };
        let ticks = info[3].checked_sub(TICKS_BEFORE_1970).filter(|_| status != 0)?;
        std::time::UNIX_EPOCH.checked_add(Duration::from_nanos(ticks.checked_mul(100)?))
    };
    change_time(metadata).max(recorded())
}

/// Clears the read-only attribute, which blocks removal.
pub(crate) fn allow_removal(path: &Path, metadata: &Metadata) {
    let mut permissions = metadata.permissions();
    if permissions.readonly() && !metadata.is_symlink() {
        // The lint is about Unix, where this call would make a file writable by all.
        #[allow(clippy::permissions_set_readonly_false)]
        permissions.set_readonly(false);
        let _ = fs::set_permissions(path, permissions);
    }
}

/// Removes a file or a link. A link to a directory is itself a directory here.
pub(crate) fn unlink(path: &Path) -> io::Result<()> {
    let is_directory = fs::symlink_metadata(path)?.file_type().is_symlink_dir();
    patiently(|| if is_directory { fs::remove_dir(path) } else { fs::remove_file(path) })
}

/// The new file inherits its directory's access list.
#[cfg(any(feature = "preferences", feature = "artifacts"))]
pub(crate) fn copy_owner_and_mode(_original: &Metadata, _file: &File) -> io::Result<()> {
    Ok(())
}

/// Windows has no documented call for this; NTFS journals a rename.
pub(crate) fn sync_directory(_directory: &Path) -> io::Result<()> {
    Ok(())
}

/// Puts a file on disk, as far as its file system can.
pub(crate) fn sync(file: &File) -> io::Result<()> {
    file.sync_all().or_else(|error| if is_unsupported(&error) { Ok(()) } else { Err(error) })
}

/// Windows flushes only through a handle that may write.
pub(crate) fn flush_file(path: &Path) -> io::Result<()> {
    let metadata = fs::metadata(path)?;
    allow_removal(path, &metadata);
    let flushed = match File::options().write(true).open(path) {
        // Whoever has it open alone decides when it is written.
        Err(error) if error.raw_os_error() == Some(ERROR_SHARING_VIOLATION) => Ok(()),
        opened => opened.and_then(|file| sync(&file)),
    };
    if metadata.permissions().readonly() {
        fs::set_permissions(path, metadata.permissions())?;
    }
    flushed
}

pub(crate) fn flush_directory(_path: &Path) -> io::Result<()> {
    Ok(())
}

/// Only an administrator may flush a volume.
pub(crate) const SYNCS_FILE_SYSTEMS: bool = false;

pub(crate) fn sync_file_system(_path: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub(crate) fn forks() -> usize {
    0
}

/// A mounted volume shows as a link here.
pub(crate) fn is_mount_point(_directory: &Path) -> bool {
    false
}

/// What an administrator creates in a user's profile inherits that user's access.
pub(crate) fn check_readable(_path: &Path, _metadata: &Metadata) -> io::Result<()> {
    Ok(())
}

pub(crate) fn same_variable(left: &str, right: &str) -> bool {
    left.eq_ignore_ascii_case(right)
}

#[cfg(feature = "cache")]
pub(crate) fn open_to_set_times(path: &Path) -> io::Result<File> {
    const FILE_WRITE_ATTRIBUTES: u32 = 0x100;
    File::options().access_mode(FILE_WRITE_ATTRIBUTES).open(path)
}

pub(crate) fn variables() -> std::env::VarsOs {
    std::env::vars_os()
}

/// There are no modes to tell that here.
#[cfg(feature = "preferences")]
pub(crate) fn others_can_read(_: &std::fs::Metadata) -> bool {
    false
}

pub(crate) fn processor_time() -> Option<std::time::Duration> {
    None
}
