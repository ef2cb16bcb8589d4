//! Names, modes and links as git and tar see them.

use std::ffi::OsString;
use std::fs::{self, File, Metadata, Permissions};
use std::io;
use std::path::{Path, PathBuf};

use scratch_manifest::key::is_windows_device;

use super::imp;
pub(crate) use super::imp::{has_other_names, symlink};

/// Only on Unix may a name be other than Unicode. Where there is no depot, no tree hash would be right.
pub(crate) fn name_to_bytes(name: OsString) -> io::Result<Vec<u8>> {
    match name {
        _ if !imp::HAS_FILES => Err(io::ErrorKind::Unsupported.into()),
        name if cfg!(unix) || name.to_str().is_some() => Ok(name.into_encoded_bytes()),
        _ => Err(io::Error::new(io::ErrorKind::InvalidFilename, "the name is not Unicode")),
    }
}

/// The path that `/`-separated bytes stand for.
pub(crate) fn path_from_bytes(bytes: &[u8]) -> PathBuf {
    #[cfg(unix)]
    return <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into();
    #[cfg(not(unix))]
    String::from_utf8_lossy(bytes).replace('/', std::path::MAIN_SEPARATOR_STR).into()
}

fn with_slashes(path: PathBuf) -> io::Result<Vec<u8>> {
    let slash = |byte: u8| if std::path::is_separator(byte.into()) { b'/' } else { byte };
    Ok(name_to_bytes(path.into_os_string())?.into_iter().map(slash).collect())
}

/// The path that the decoded path of a `file:` URL stands for. A drive comes after a slash there.
pub(crate) fn path_from_url(bytes: &[u8]) -> PathBuf {
    path_from_bytes(if cfg!(windows) && matches!(bytes, [b'/', _, b':', ..]) { &bytes[1..] } else { bytes })
}

/// The reverse of [`path_from_url`], for an absolute path.
pub(crate) fn path_to_url(path: PathBuf) -> io::Result<Vec<u8>> {
    with_slashes(path).map(|bytes| if bytes.starts_with(b"/") { bytes } else { [b"/", &*bytes].concat() })
}

/// Why no file can have this name here. On Windows most of these would name something else instead of failing.
pub(crate) fn name_problem(name: &[u8]) -> Option<&'static str> {
    if cfg!(unix) {
        return name.contains(&0).then_some("has a NUL in its name");
    }
    let Ok(name) = str::from_utf8(name) else {
        return Some("has a name that is not UTF-8, which Windows needs");
    };
    let stem = name.split('.').next().unwrap_or(name).trim_end().replace(['¹', '²', '³'], "1");
    if name.contains(|c: char| c < ' ' || r#"\:*?"<>|"#.contains(c)) {
        Some(r#"has a control character or one of \:*?"<>| in its name, which Windows forbids"#)
    } else if name.encode_utf16().count() > 255 {
        Some("has a name that cannot be used here: Windows allows 255 characters")
    } else if name.ends_with(['.', ' ']) {
        Some("has a name that ends in a dot or a space, which Windows drops")
    } else if is_windows_device(&stem) || ["conin$", "conout$"].contains(&&*stem.to_lowercase()) {
        Some("has a name that Windows reserves for a device")
    } else {
        None
    }
}

/// Like git, this asks only about the owner.
pub(crate) fn is_executable(metadata: &Metadata) -> bool {
    imp::mode(metadata) & 0o100 != 0
}

pub(crate) fn set_mode(path: &Path, mode: u32) -> io::Result<()> {
    change_mode(mode, &|| path.metadata(), &|permissions| fs::set_permissions(path, permissions))
}

pub(crate) fn set_file_mode(file: &File, mode: u32) -> io::Result<()> {
    change_mode(mode, &|| file.metadata(), &|permissions| file.set_permissions(permissions))
}

/// A file system without modes refuses one even to the owner, which is no reason to stop.
fn change_mode(
    mode: u32,
    look: &dyn Fn() -> io::Result<Metadata>,
    set: &dyn Fn(Permissions) -> io::Result<()>,
) -> io::Result<()> {
    match set(imp::permissions(mode, look)?) {
        Err(error)
            if [io::ErrorKind::PermissionDenied, io::ErrorKind::Unsupported].contains(&error.kind()) =>
        {
            Ok(())
        }
        result => result,
    }
}

/// Makes a file of a result read-only. What `is_groups` is opened to the group, whatever the umask was.
pub(crate) fn protect(path: &Path, metadata: &Metadata, is_groups: bool) -> io::Result<()> {
    let mode = imp::mode(metadata) | if is_groups { (imp::mode(metadata) & 0o700) >> 3 } else { 0 };
    match metadata.is_file() {
        // A fetched one is so already.
        true if metadata.permissions().readonly() && !is_groups => Ok(()),
        // Through a hard link, the mode would reach somebody's original.
        true if !has_other_names(metadata) => set_mode(path, mode & 0o7555),
        false if metadata.is_dir() && is_groups => set_mode(path, mode),
        _ => Ok(()),
    }
}

pub(crate) fn link_target(link: &Path) -> io::Result<Vec<u8>> {
    with_slashes(fs::read_link(link)?)
}

/// On Windows a link's kind is fixed when it is made, so its target should exist by then.
pub(crate) fn create_link(target: &[u8], link: &Path) -> io::Result<()> {
    let target = path_from_bytes(target);
    // An absolute target could be a network share, which even a look would contact.
    symlink(&target, link, cfg!(windows) && !target.has_root() && link.with_file_name(&target).is_dir())
}

/// Renames a draft onto a file that may exist.
///
/// On ext4 a plain rename first writes the draft to the disk, which makes a refill many times slower than a
/// fill. Exchanging the two names does not, and readers still find one file or the other.
#[allow(unsafe_code)]
pub(crate) fn replace_unsynced(draft: &Path, destination: &Path) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        let [from, to] =
            [draft, destination].map(|path| std::ffi::CString::new(path.as_os_str().as_encoded_bytes()));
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
    imp::patiently(|| fs::rename(draft, destination))
}
