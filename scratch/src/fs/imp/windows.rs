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

/// Tells a file from a later one of the same name, to which NTFS gives the old time of creation for 15 seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Identity(u64, u64);

impl std::fmt::Display for Identity {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}-{}", self.0, self.1)
    }
}

pub(crate) fn identity(path: &Path, metadata: &Metadata) -> Identity {
    const FILE_ID_INFO: i32 = 18;
    // The volume's number, and an id of 128 bits.
    let id = information::<3>(path, FILE_ID_INFO).map_or(0, |[_, low, high]| low ^ high);
    Identity(id, metadata.creation_time())
}

/// The last change, also if a program set the modification time back. FAT keeps no such time, and says 0.
pub(crate) fn change_time_at(path: &Path, metadata: &Metadata) -> Option<std::time::SystemTime> {
    const FILE_BASIC_INFO: i32 = 0;
    const TICKS_BEFORE_1970: u64 = 116_444_736_000_000_000;
    // The times of creation, access, writing and change, in ticks of 100 ns, and the attributes.
    let ticks =
        information::<5>(path, FILE_BASIC_INFO).and_then(|info| info[3].checked_sub(TICKS_BEFORE_1970));
    let recorded = ticks
        .and_then(|ticks| std::time::UNIX_EPOCH.checked_add(Duration::from_nanos(ticks.checked_mul(100)?)));
    metadata.modified().ok().max(recorded)
}

/// What the standard library has no stable call for.
#[allow(unsafe_code)]
fn information<const WORDS: usize>(path: &Path, class: i32) -> Option<[u64; WORDS]> {
    use std::os::windows::io::{AsRawHandle, RawHandle};
    const FILE_READ_ATTRIBUTES: u32 = 0x80;
    const ALSO_OF_A_DIRECTORY: u32 = 0x0200_0000;
    #[link(name = "kernel32")]
    unsafe extern "system" {
        fn GetFileInformationByHandleEx(file: RawHandle, class: i32, info: *mut u64, size: u32) -> i32;
    }
    let file = File::options()
        .access_mode(FILE_READ_ATTRIBUTES)
        .custom_flags(ALSO_OF_A_DIRECTORY)
        .open(path)
        .ok()?;
    let mut info = [0; WORDS];
    // SAFETY: the handle is open, and the call writes at most as many bytes as it is told that `info` has.
    let status = unsafe {
        GetFileInformationByHandleEx(file.as_raw_handle(), class, info.as_mut_ptr(), 8 * WORDS as u32)
    };
    (status != 0).then_some(info)
}

/// Clears the read-only attribute, which blocks removal, and says whether that took a change.
pub(crate) fn allow_removal(path: &Path, metadata: &Metadata) -> bool {
    let mut permissions = metadata.permissions();
    // The lint is about Unix, where this call would make a file writable by all.
    #[allow(clippy::permissions_set_readonly_false)]
    permissions.set_readonly(false);
    metadata.permissions().readonly()
        && !metadata.is_symlink()
        && fs::set_permissions(path, permissions).is_ok()
}

/// Windows lets nobody cut a file short while it is mapped, and what lies in a user's profile is private.
#[cfg(feature = "cache")]
pub(crate) fn is_private(_metadata: &Metadata) -> bool {
    true
}

/// There are no modes here.
pub(crate) fn mode(_metadata: &Metadata) -> u32 {
    0
}

/// Removes a file or a link. A link to a directory is itself a directory here.
pub(crate) fn unlink(path: &Path) -> io::Result<()> {
    let is_directory = fs::symlink_metadata(path)?.file_type().is_symlink_dir();
    patiently(|| if is_directory { fs::remove_dir(path) } else { fs::remove_file(path) })
}

/// The new file inherits its directory's access list.
#[cfg(any(feature = "load-preferences", feature = "artifacts"))]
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

#[cfg(any(feature = "artifacts", feature = "cache"))]
pub(crate) fn open_to_set_times(path: &Path) -> io::Result<File> {
    const FILE_WRITE_ATTRIBUTES: u32 = 0x100;
    File::options().access_mode(FILE_WRITE_ATTRIBUTES).open(path)
}

pub(crate) fn variables() -> std::env::VarsOs {
    std::env::vars_os()
}

/// There are no modes to tell that here.
#[cfg(feature = "load-preferences")]
pub(crate) fn others_can_read(_: &std::fs::Metadata) -> bool {
    false
}
