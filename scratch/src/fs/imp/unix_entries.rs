//! Names, modes and links as git and tar see them, on Unix.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File, Metadata, Permissions};
use std::io;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

pub(crate) fn name_to_bytes(name: OsString) -> io::Result<Vec<u8>> {
    Ok(name.into_vec())
}

/// The path that `/`-separated bytes stand for.
pub(crate) fn path_from_bytes(bytes: &[u8]) -> PathBuf {
    OsStr::from_bytes(bytes).into()
}

/// The path that the decoded path of a `file:` URL stands for.
pub(crate) fn path_from_url(bytes: &[u8]) -> PathBuf {
    path_from_bytes(bytes)
}

/// Why no file can have this name here.
pub(crate) fn name_problem(name: &[u8]) -> Option<&'static str> {
    name.contains(&0).then_some("has a NUL in its name")
}

/// Like git, this asks only about the owner.
pub(crate) fn is_executable(metadata: &Metadata) -> bool {
    metadata.mode() & 0o100 != 0
}

/// Whether a hard link elsewhere leads to the same file.
pub(crate) fn has_other_names(metadata: &Metadata) -> bool {
    metadata.nlink() > 1
}

pub(crate) fn set_mode(path: &Path, mode: u32) -> io::Result<()> {
    where_possible(fs::set_permissions(path, Permissions::from_mode(mode)))
}

pub(crate) fn set_file_mode(file: &File, mode: u32) -> io::Result<()> {
    where_possible(file.set_permissions(Permissions::from_mode(mode)))
}

/// Makes a file of a result read-only. What `is_groups` is opened to the group, whatever the umask was.
#[cfg(feature = "cache")]
pub(crate) fn protect(path: &Path, metadata: &Metadata, is_groups: bool) -> io::Result<()> {
    let for_group = if is_groups { (metadata.mode() & 0o700) >> 3 } else { 0 };
    match metadata.is_file() {
        // A fetched one is so already.
        true if metadata.mode() & 0o222 == 0 && !is_groups => Ok(()),
        // Through a hard link, the mode would reach somebody's original.
        true if !has_other_names(metadata) => set_mode(path, (metadata.mode() | for_group) & 0o7555),
        false if metadata.is_dir() && is_groups => set_mode(path, metadata.mode() | for_group),
        _ => Ok(()),
    }
}

/// A file system without modes refuses one even to the owner, which is no reason to stop.
fn where_possible(change_of_mode: io::Result<()>) -> io::Result<()> {
    match change_of_mode {
        Err(error)
            if matches!(error.kind(), io::ErrorKind::PermissionDenied | io::ErrorKind::Unsupported) =>
        {
            Ok(())
        }
        result => result,
    }
}

pub(crate) fn link_target(link: &Path) -> io::Result<Vec<u8>> {
    name_to_bytes(fs::read_link(link)?.into_os_string())
}

pub(crate) fn create_link(target: &[u8], link: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(OsStr::from_bytes(target), link)
}

pub(crate) fn symlink(target: &Path, link: &Path, _is_directory: bool) -> io::Result<()> {
    std::os::unix::fs::symlink(target, link)
}

/// The reverse of [`path_from_url`], for an absolute path.
pub(crate) fn path_to_url(path: PathBuf) -> io::Result<Vec<u8>> {
    name_to_bytes(path.into_os_string())
}

/// Renames a draft onto a file that may exist.
///
/// On ext4 a plain rename first writes the draft to the disk, which makes a refill many times slower than a
/// fill. Exchanging the two names does not, and readers still find one file or the other.
#[cfg(feature = "cache")]
#[allow(unsafe_code)]
pub(crate) fn replace_unsynced(draft: &Path, destination: &Path) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        let [from, to] = [draft, destination].map(|path| std::ffi::CString::new(path.as_os_str().as_bytes()));
        let (from, to, here) = (from?, to?, libc::AT_FDCWD);
        // SAFETY: both paths end in a NUL, and outlive the call.
        let status = unsafe {
            libc::syscall(libc::SYS_renameat2, here, from.as_ptr(), here, to.as_ptr(), libc::RENAME_EXCHANGE)
        };
        if status == 0 {
            let _ = fs::remove_file(draft);
            return Ok(());
        }
    }
    fs::rename(draft, destination)
}
