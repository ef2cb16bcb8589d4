//! Linux, macOS and the other Unixes.

use std::ffi::c_int;
use std::fs::{self, DirBuilder, File, Metadata, OpenOptions, Permissions};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::Once;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::SystemTime;

use crate::fs::file_lock;

/// Whether there are files and locks to keep a depot with.
pub(crate) const HAS_FILES: bool = true;
pub(crate) const HOME_VARIABLE: &str = "HOME";

/// The cache, config and data directories, given the absolute path in each variable.
pub(crate) fn user_directories(variable: impl Fn(&str) -> Option<PathBuf>) -> [Option<PathBuf>; 3] {
    let home = variable(HOME_VARIABLE);
    let in_home = |relative| home.as_ref().map(|home| home.join(relative));
    if cfg!(target_vendor = "apple") {
        return ["Library/Caches", "Library/Application Support", "Library/Application Support"].map(in_home);
    }
    [("XDG_CACHE_HOME", ".cache"), ("XDG_CONFIG_HOME", ".config"), ("XDG_DATA_HOME", ".local/share")]
        .map(|(name, fallback)| variable(name).or_else(|| in_home(fallback)))
}

/// Keeps a collection from judging, by this machine's files, the programs of another that shares the depot.
#[allow(unsafe_code)]
pub(crate) fn host_name() -> Option<String> {
    let mut buffer = [0u8; 256];
    // SAFETY: the call writes at most as many bytes as the buffer has.
    let status = unsafe { libc::gethostname(buffer.as_mut_ptr().cast(), buffer.len() as _) };
    let name = buffer.split(|byte| *byte == 0).next().filter(|_| status == 0)?;
    Some(String::from_utf8_lossy(name).into_owned())
}

pub(crate) fn private_directory() -> DirBuilder {
    let mut builder = DirBuilder::new();
    builder.mode(0o700);
    builder
}

pub(crate) fn private_file() -> OpenOptions {
    let mut options = File::options();
    options.mode(0o600);
    options
}

/// Lock files are empty, so the umask may decide who else can wait on them.
pub(crate) fn lock_file() -> OpenOptions {
    File::options()
}

/// Whether `path` still names the open `file`.
pub(crate) fn is_linked(file: &File, path: &Path) -> bool {
    matches!(
        (file.metadata(), fs::metadata(path)),
        (Ok(open), Ok(named)) if (open.dev(), open.ino()) == (named.dev(), named.ino())
    )
}

pub(crate) fn list(directory: &Path) -> io::Result<Vec<fs::DirEntry>> {
    fs::read_dir(directory).and_then(Iterator::collect)
}

/// Unlinks while still locked, so that whoever gets the lock next sees that it is void.
pub(crate) fn discard_lock_file(file: File, path: &Path) {
    if is_linked(&file, path) {
        let _ = fs::remove_file(path);
    }
    file_lock::release(&file);
}

pub(crate) fn locks_are_unsupported(error: &io::Error) -> bool {
    is_unsupported(error) || error.raw_os_error() == Some(libc::ENOLCK)
}

fn is_unsupported(error: &io::Error) -> bool {
    // Linux's internal ENOTSUPP, which some network file systems let out. No header has it.
    let leaked = cfg!(any(target_os = "linux", target_os = "android")).then_some(524);
    let numbers = [Some(libc::ENOTSUP), Some(libc::EOPNOTSUPP), Some(libc::ENOTTY), leaked];
    error.kind() == io::ErrorKind::Unsupported
        || error.raw_os_error().is_some_and(|number| numbers.contains(&Some(number)))
}

/// Nothing that another process has open stands in the way here.
pub(crate) fn patiently<T>(mut operation: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    operation()
}

/// Tells a directory from a later one of the same name. Inode numbers alone are reused at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Identity(u64, Option<SystemTime>);

impl std::fmt::Display for Identity {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let birth =
            self.1.and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok()).unwrap_or_default();
        write!(f, "{}-{}.{}", self.0, birth.as_secs(), birth.subsec_nanos())
    }
}

pub(crate) fn identity(_path: &Path, metadata: &Metadata) -> Identity {
    Identity(metadata.ino(), metadata.created().ok())
}

/// The last change. Unlike the modification time, no program can set this back.
pub(crate) fn change_time_at(_path: &Path, metadata: &Metadata) -> Option<SystemTime> {
    let since_epoch =
        std::time::Duration::new(metadata.ctime().try_into().ok()?, metadata.ctime_nsec() as u32);
    SystemTime::UNIX_EPOCH.checked_add(since_epoch)
}

/// Lets the owner remove what is in a folder, and says whether that took a change. Files need none.
pub(crate) fn allow_removal(path: &Path, metadata: &Metadata) -> bool {
    let is_closed = metadata.is_dir() && metadata.mode() & 0o700 != 0o700;
    is_closed && fs::set_permissions(path, Permissions::from_mode(metadata.mode() | 0o700)).is_ok()
}

/// Whether nobody but this user and root can write it.
#[cfg(feature = "cache")]
pub(crate) fn is_private(metadata: &Metadata) -> bool {
    metadata.mode() & 0o022 == 0 && [0, crate::error::this_user()].contains(&metadata.uid())
}

pub(crate) fn mode(metadata: &Metadata) -> u32 {
    metadata.mode() & 0o7777
}

/// Removes a file or a link.
pub(crate) fn unlink(path: &Path) -> io::Result<()> {
    fs::remove_file(path)
}

#[cfg(any(feature = "load-preferences", feature = "artifacts"))]
pub(crate) fn copy_owner_and_mode(original: &Metadata, file: &File) -> io::Result<()> {
    let created = file.metadata()?;
    if (created.uid(), created.gid()) != (original.uid(), original.gid()) {
        std::os::unix::fs::fchown(file, Some(original.uid()), Some(original.gid()))?;
    }
    // File systems without modes refuse to set one, and give both files the same.
    if created.mode() == original.mode() { Ok(()) } else { file.set_permissions(original.permissions()) }
}

/// Puts a file on disk, as far as its file system can.
pub(crate) fn sync(file: &File) -> io::Result<()> {
    // On macOS this asks for more than `fsync` does, which shares and some external disks refuse.
    file.sync_all().or_else(|error| if cannot_sync(&error) { hand_to_drive(file) } else { Err(error) })
}

pub(crate) fn sync_directory(directory: &Path) -> io::Result<()> {
    sync(&File::open(directory)?)
}

fn cannot_sync(error: &io::Error) -> bool {
    is_unsupported(error) || error.kind() == io::ErrorKind::InvalidInput
}

/// `fsync`, which the standard library does not offer on macOS.
#[allow(unsafe_code)]
fn hand_to_drive(file: &File) -> io::Result<()> {
    // SAFETY: the descriptor is open while `file` is borrowed.
    checked(unsafe { libc::fsync(file.as_raw_fd()) })
        .or_else(|error| if cannot_sync(&error) { Ok(()) } else { Err(error) })
}

/// For each of many files. On macOS [`sync`] also waits for the drive, which is too slow to repeat.
pub(crate) fn flush_file(path: &Path) -> io::Result<()> {
    let file = File::open(path)?;
    if cfg!(target_vendor = "apple") { hand_to_drive(&file) } else { sync(&file) }
}

pub(crate) fn flush_directory(path: &Path) -> io::Result<()> {
    flush_file(path)
}

pub(crate) const SYNCS_FILE_SYSTEMS: bool = cfg!(target_os = "linux");

/// Puts all of the file system that holds `path` on disk, if [`SYNCS_FILE_SYSTEMS`]. For a fill of
/// thousands of files, this one wait saves seconds.
#[allow(unsafe_code)]
pub(crate) fn sync_file_system(_path: &Path) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        let file = File::open(_path)?;
        // SAFETY: the descriptor is open while `file` lives.
        let synced = checked(unsafe { libc::syncfs(file.as_raw_fd()) });
        synced.or_else(|error| if cannot_sync(&error) { Ok(()) } else { Err(error) })?;
    }
    Ok(())
}

fn checked(status: c_int) -> io::Result<()> {
    if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// A count that grows with each `fork` from the first call on, in parent and child. Spawning a
/// program does not count. Through it, a daemon keeps its spaces when its parent lets go of them.
#[allow(unsafe_code)]
pub(crate) fn forks() -> usize {
    static FORKS: AtomicUsize = AtomicUsize::new(0);
    static WATCH: Once = Once::new();
    extern "C" fn count() {
        FORKS.fetch_add(1, Ordering::SeqCst);
    }
    // Counted on both sides of the fork, for a lease that another thread takes meanwhile.
    // SAFETY: the handler only adds to an atomic, which is allowed between `fork` and `exec`.
    WATCH.call_once(|| _ = unsafe { libc::pthread_atfork(Some(count), Some(count), Some(count)) });
    FORKS.load(Ordering::SeqCst)
}

pub(crate) fn is_mount_point(directory: &Path) -> bool {
    let device = |path: &Path| fs::metadata(path).ok().map(|found| found.dev());
    matches!((device(directory), directory.parent().and_then(device)), (Some(own), Some(outer)) if own != outer)
}

/// Fails if another user, such as root, made `path` and this one may not read it.
pub(crate) fn check_readable(path: &Path, metadata: &Metadata) -> io::Result<()> {
    if metadata.uid() == crate::error::this_user() && metadata.mode() & 0o400 != 0 {
        return Ok(());
    }
    // A directory is of use if its files can be reached, even though it cannot be listed.
    let tried =
        if metadata.is_dir() { fs::metadata(path.join(".")).map(drop) } else { File::open(path).map(drop) };
    tried.or_else(|error| if error.kind() == io::ErrorKind::PermissionDenied { Err(error) } else { Ok(()) })
}

pub(crate) fn same_variable(left: &str, right: &str) -> bool {
    left == right
}

/// The owner may set them through any descriptor.
#[cfg(any(feature = "artifacts", feature = "cache"))]
pub(crate) fn open_to_set_times(path: &Path) -> io::Result<File> {
    File::open(path)
}

pub(crate) fn variables() -> std::env::VarsOs {
    std::env::vars_os()
}

#[cfg(feature = "load-preferences")]
pub(crate) fn others_can_read(metadata: &Metadata) -> bool {
    metadata.mode() & 0o044 != 0
}
