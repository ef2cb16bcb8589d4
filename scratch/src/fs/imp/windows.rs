//! Where Windows differs from `plain.rs`.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io;
use std::os::windows::fs::{FileTypeExt, OpenOptionsExt, symlink_dir, symlink_file};
use std::os::windows::io::AsRawHandle;
use std::path::Path;
use std::time::Duration;

use windows_sys::Win32::Foundation as errors;
use windows_sys::Win32::Storage::FileSystem as win;

pub(crate) use super::plain::*;

/// Without leave to delete, a lock file cannot go while anyone has it open.
pub(crate) fn lock_file() -> OpenOptions {
    File::options().share_mode(win::FILE_SHARE_READ | win::FILE_SHARE_WRITE).clone()
}

/// Retries for about two seconds. A reader, an indexer or a virus scanner that has a file open
/// blocks its replacement or removal, and a file or directory on its way out cannot be opened.
pub(crate) fn patiently<T>(mut operation: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    use errors::{ERROR_ACCESS_DENIED, ERROR_DELETE_PENDING, ERROR_LOCK_VIOLATION, ERROR_SHARING_VIOLATION};
    let passing = [ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION, ERROR_LOCK_VIOLATION, ERROR_DELETE_PENDING];
    for attempt in 0..100 {
        match operation() {
            Err(error) if error.raw_os_error().is_some_and(|code| passing.contains(&(code as u32))) => {}
            result => return result,
        }
        std::thread::sleep(Duration::from_micros(400 * attempt));
    }
    operation()
}

/// Wine calls the name invalid if the directory is removed just as it is opened.
pub(crate) fn list(directory: &Path) -> io::Result<Vec<fs::DirEntry>> {
    let list = || patiently(|| super::plain::list(directory));
    let is_final =
        |it: &io::Result<_>| !it.as_ref().is_err_and(|it| it.kind() == io::ErrorKind::InvalidFilename);
    std::iter::repeat_with(list).take(100).find(is_final).unwrap_or_else(list)
}

/// NTFS gives a name that is made again within 15 seconds its old time of birth, so the file's id counts too.
pub(crate) fn identity(path: &Path, metadata: &Metadata) -> Identity {
    // The volume's number, and an id of 128 bits.
    Identity(
        information::<3>(path, win::FileIdInfo).map_or(0, |[_, low, high]| low ^ high),
        metadata.created().ok(),
    )
}

/// FAT keeps no time of change, and says 0.
pub(crate) fn change_time_at(path: &Path, metadata: &Metadata) -> Option<std::time::SystemTime> {
    const TICKS_BEFORE_1970: u64 = 116_444_736_000_000_000;
    // The times of creation, access, writing and change, in ticks of 100 ns, and the attributes.
    let ticks =
        information::<5>(path, win::FileBasicInfo).and_then(|info| info[3].checked_sub(TICKS_BEFORE_1970));
    let recorded = ticks
        .and_then(|ticks| std::time::UNIX_EPOCH.checked_add(Duration::from_nanos(ticks.checked_mul(100)?)));
    metadata.modified().ok().max(recorded)
}

/// What the standard library has no stable call for.
#[allow(unsafe_code)]
fn information<const WORDS: usize>(path: &Path, class: i32) -> Option<[u64; WORDS]> {
    let mut options = File::options();
    options.access_mode(win::FILE_READ_ATTRIBUTES).custom_flags(win::FILE_FLAG_BACKUP_SEMANTICS);
    let (file, mut info) = (options.open(path).ok()?, [0u64; WORDS]);
    // SAFETY: the handle is open, and the call writes at most as many bytes as it is told that `info` has.
    let status = unsafe {
        win::GetFileInformationByHandleEx(
            file.as_raw_handle(),
            class,
            info.as_mut_ptr().cast(),
            8 * WORDS as u32,
        )
    };
    (status != 0).then_some(info)
}

/// A link to a directory is itself a directory here.
pub(crate) fn unlink(path: &Path) -> io::Result<()> {
    let is_directory = fs::symlink_metadata(path)?.file_type().is_symlink_dir();
    patiently(|| if is_directory { fs::remove_dir(path) } else { fs::remove_file(path) })
}

pub(crate) fn open_to_set_times(path: &Path) -> io::Result<File> {
    File::options().access_mode(win::FILE_WRITE_ATTRIBUTES).open(path)
}

pub(crate) fn symlink(target: &Path, link: &Path, is_directory: bool) -> io::Result<()> {
    match if is_directory { symlink_dir(target, link) } else { symlink_file(target, link) } {
        Err(error) if error.raw_os_error() == Some(errors::ERROR_PRIVILEGE_NOT_HELD as i32) => {
            Err(io::Error::other("this account may not create symbolic links; turn on Developer Mode"))
        }
        result => result,
    }
}
