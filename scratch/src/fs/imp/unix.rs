//! Where Linux, macOS and the other Unixes differ from `plain.rs`.

use std::ffi::c_int;
use std::fs::{self, DirBuilder, File, Metadata, OpenOptions, Permissions};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::Path;
use std::sync::Once;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::SystemTime;

pub(crate) use super::plain::*;
use crate::fs::file_lock;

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
    File::options().mode(0o600).clone()
}

pub(crate) fn is_linked(file: &File, path: &Path) -> bool {
    matches!(
        (file.metadata(), fs::metadata(path)),
        (Ok(open), Ok(named)) if (open.dev(), open.ino()) == (named.dev(), named.ino())
    )
}

/// Unlinks while still locked, so that whoever gets the lock next sees that it is void.
pub(crate) fn discard_lock_file(file: File, path: &Path) {
    if is_linked(&file, path) {
        let _ = fs::remove_file(path);
    }
    file_lock::release(&file);
}

pub(crate) fn is_unsupported(error: &io::Error) -> bool {
    // Linux's internal ENOTSUPP, which some network file systems let out. No header has it.
    let leaked = cfg!(any(target_os = "linux", target_os = "android")).then_some(524);
    let numbers =
        [Some(libc::ENOTSUP), Some(libc::EOPNOTSUPP), Some(libc::ENOTTY), Some(libc::ENOLCK), leaked];
    error.kind() == io::ErrorKind::Unsupported
        || error.raw_os_error().is_some_and(|number| numbers.contains(&Some(number)))
}

pub(crate) fn identity(_path: &Path, metadata: &Metadata) -> Identity {
    Identity(metadata.ino(), metadata.created().ok())
}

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

pub(crate) fn is_private(metadata: &Metadata) -> bool {
    metadata.mode() & 0o022 == 0 && [0, crate::error::this_user()].contains(&metadata.uid())
}

pub(crate) fn mode(metadata: &Metadata) -> u32 {
    metadata.mode() & 0o7777
}

pub(crate) fn permissions(mode: u32, _look: &dyn Fn() -> io::Result<Metadata>) -> io::Result<Permissions> {
    Ok(Permissions::from_mode(mode))
}

pub(crate) fn has_other_names(metadata: &Metadata) -> bool {
    metadata.nlink() > 1
}

pub(crate) fn symlink(target: &Path, link: &Path, _is_directory: bool) -> io::Result<()> {
    std::os::unix::fs::symlink(target, link)
}

pub(crate) fn copy_owner_and_mode(original: &Metadata, file: &File) -> io::Result<()> {
    let created = file.metadata()?;
    if (created.uid(), created.gid()) != (original.uid(), original.gid()) {
        std::os::unix::fs::fchown(file, Some(original.uid()), Some(original.gid()))?;
    }
    // File systems without modes refuse to set one, and give both files the same.
    if created.mode() == original.mode() { Ok(()) } else { file.set_permissions(original.permissions()) }
}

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
    synced_if_possible(unsafe { libc::fsync(file.as_raw_fd()) })
}

/// On macOS [`sync`] also waits for the drive, which is too slow to repeat.
pub(crate) fn flush(path: &Path) -> io::Result<()> {
    let file = File::open(path)?;
    if cfg!(target_vendor = "apple") { hand_to_drive(&file) } else { sync(&file) }
}

/// For a fill of thousands of files, this one wait saves seconds.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
pub(crate) fn sync_file_system(path: &Path) -> io::Result<()> {
    let file = File::open(path)?;
    // SAFETY: the descriptor is open while `file` lives.
    synced_if_possible(unsafe { libc::syncfs(file.as_raw_fd()) })
}

fn synced_if_possible(status: c_int) -> io::Result<()> {
    let error = io::Error::last_os_error();
    if status == 0 || cannot_sync(&error) { Ok(()) } else { Err(error) }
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

pub(crate) fn check_readable(path: &Path, metadata: &Metadata) -> io::Result<()> {
    if metadata.uid() == crate::error::this_user() && metadata.mode() & 0o400 != 0 {
        return Ok(());
    }
    // A directory is of use if its files can be reached, even though it cannot be listed.
    let tried =
        if metadata.is_dir() { fs::metadata(path.join(".")).map(drop) } else { File::open(path).map(drop) };
    tried.or_else(|error| if error.kind() == io::ErrorKind::PermissionDenied { Err(error) } else { Ok(()) })
}
