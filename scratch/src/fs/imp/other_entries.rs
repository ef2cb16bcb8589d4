//! Names, modes and links as git and tar see them, on Windows and where there is no depot.

use std::ffi::OsString;
use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use scratch_manifest::key::is_windows_device;

pub(crate) fn name_to_bytes(name: OsString) -> io::Result<Vec<u8>> {
    // Where there is no depot, no tree hash would be right.
    if !super::imp::HAS_FILES {
        return Err(io::ErrorKind::Unsupported.into());
    }
    let not_unicode = |_| io::Error::new(io::ErrorKind::InvalidFilename, "the name is not Unicode");
    name.into_string().map(String::into_bytes).map_err(not_unicode)
}

/// The path that `/`-separated bytes stand for.
pub(crate) fn path_from_bytes(bytes: &[u8]) -> PathBuf {
    String::from_utf8_lossy(bytes).replace('/', std::path::MAIN_SEPARATOR_STR).into()
}

/// The path that the decoded path of a `file:` URL stands for. A drive comes after a slash there.
pub(crate) fn path_from_url(bytes: &[u8]) -> PathBuf {
    path_from_bytes(if matches!(bytes, [b'/', _, b':', ..]) { &bytes[1..] } else { bytes })
}

/// Why no file can have this name here. Most of these would name something else instead of failing.
pub(crate) fn name_problem(name: &[u8]) -> Option<&'static str> {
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

/// There is no such bit.
pub(crate) fn is_executable(_metadata: &Metadata) -> bool {
    false
}

/// The standard library has no stable way to tell.
pub(crate) fn has_other_names(_metadata: &Metadata) -> bool {
    false
}

/// All that is kept of a mode is whether the owner may write.
pub(crate) fn set_mode(path: &Path, mode: u32) -> io::Result<()> {
    let mut permissions = fs::metadata(path)?.permissions();
    permissions.set_readonly(mode & 0o200 == 0);
    fs::set_permissions(path, permissions)
}

pub(crate) fn set_file_mode(file: &File, mode: u32) -> io::Result<()> {
    let mut permissions = file.metadata()?.permissions();
    permissions.set_readonly(mode & 0o200 == 0);
    file.set_permissions(permissions)
}

/// Makes a file of a result read-only.
#[cfg(feature = "cache")]
pub(crate) fn protect(path: &Path, metadata: &Metadata, _is_groups: bool) -> io::Result<()> {
    if metadata.is_file() { set_mode(path, 0o444) } else { Ok(()) }
}

pub(crate) fn link_target(link: &Path) -> io::Result<Vec<u8>> {
    with_slashes(fs::read_link(link)?)
}

fn with_slashes(path: PathBuf) -> io::Result<Vec<u8>> {
    let bytes = name_to_bytes(path.into_os_string())?;
    Ok(bytes.into_iter().map(|byte| if byte == b'\\' { b'/' } else { byte }).collect())
}

/// A link's kind is fixed when it is made, so its target should exist by then.
pub(crate) fn create_link(target: &[u8], link: &Path) -> io::Result<()> {
    let target = path_from_bytes(target);
    // An absolute target could be a network share, which even a look would contact.
    let is_directory = !target.has_root() && link.with_file_name(&target).is_dir();
    symlink(&target, link, is_directory)
}

#[cfg(not(windows))]
pub(crate) fn symlink(_target: &Path, _link: &Path, _is_directory: bool) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

#[cfg(windows)]
pub(crate) fn symlink(target: &Path, link: &Path, is_directory: bool) -> io::Result<()> {
    use std::os::windows::fs::{symlink_dir, symlink_file};
    const ERROR_PRIVILEGE_NOT_HELD: i32 = 1314;
    match if is_directory { symlink_dir(target, link) } else { symlink_file(target, link) } {
        Err(error) if error.raw_os_error() == Some(ERROR_PRIVILEGE_NOT_HELD) => {
            Err(io::Error::other("this account may not create symbolic links; turn on Developer Mode"))
        }
        result => result,
    }
}

/// The reverse of [`path_from_url`], for an absolute path.
pub(crate) fn path_to_url(path: PathBuf) -> io::Result<Vec<u8>> {
    let bytes = with_slashes(path)?;
    Ok(if bytes.starts_with(b"/") { bytes } else { [b"/".to_vec(), bytes].concat() })
}

#[cfg(feature = "cache")]
pub(crate) fn replace_unsynced(draft: &Path, destination: &Path) -> io::Result<()> {
    super::imp::patiently(|| fs::rename(draft, destination))
}
