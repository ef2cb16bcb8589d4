//! Giving a file the access list of the one that it replaces. With the mode alone, those whom the list kept out
//! could read it. The standard library has no calls for this.

use std::io;
use std::path::Path;

#[cfg(any(target_os = "linux", target_os = "android"))]
#[allow(unsafe_code)]
pub(super) fn copy(from: &Path, to: &Path) -> io::Result<()> {
    /// The kernel's limit for any attribute.
    const MAX_BYTES: usize = 1 << 16;
    let (from, to, mut list) = (c_path(from)?, c_path(to)?, vec![0u8; MAX_BYTES]);
    let has_none = |error: &io::Error| matches!(error.raw_os_error(), Some(libc::ENODATA | libc::EOPNOTSUPP));
    for name in [c"system.posix_acl_access", c"system.nfs4_acl"] {
        // SAFETY: the strings end in NUL, and the buffer has the length that is given.
        let length =
            unsafe { libc::getxattr(from.as_ptr(), name.as_ptr(), list.as_mut_ptr().cast(), MAX_BYTES) };
        let status = match usize::try_from(length) {
            // SAFETY: as above, and `length` is within the buffer.
            Ok(length) => unsafe {
                libc::setxattr(to.as_ptr(), name.as_ptr(), list.as_ptr().cast(), length, 0)
            },
            // The new file may have got a list from its directory.
            // SAFETY: the strings end in NUL.
            Err(_) if has_none(&io::Error::last_os_error()) => unsafe {
                libc::removexattr(to.as_ptr(), name.as_ptr())
            },
            Err(_) => -1,
        };
        let error = io::Error::last_os_error();
        if status != 0 && (length >= 0 || !has_none(&error)) {
            return Err(error);
        }
    }
    Ok(())
}

#[cfg(target_vendor = "apple")]
#[allow(unsafe_code)]
pub(super) fn copy(from: &Path, to: &Path) -> io::Result<()> {
    let (from, to) = (c_path(from)?, c_path(to)?);
    // SAFETY: the strings end in NUL, and the state may be null.
    let status =
        unsafe { libc::copyfile(from.as_ptr(), to.as_ptr(), std::ptr::null_mut(), libc::COPYFILE_ACL) };
    let error = io::Error::last_os_error();
    if status == 0 || error.raw_os_error() == Some(libc::ENOTSUP) { Ok(()) } else { Err(error) }
}

#[cfg(any(target_os = "linux", target_os = "android", target_vendor = "apple"))]
fn c_path(path: &Path) -> io::Result<std::ffi::CString> {
    Ok(std::ffi::CString::new(path.as_os_str().as_encoded_bytes())?)
}

#[cfg(windows)]
#[allow(unsafe_code)]
pub(super) fn copy(from: &Path, to: &Path) -> io::Result<()> {
    use std::os::windows::ffi::OsStrExt;

    use windows_sys::Win32::Security::{
        DACL_SECURITY_INFORMATION as LIST, GetFileSecurityW, SetFileSecurityW,
    };

    /// An access list has at most 64 KiB, and its descriptor a short header.
    const MAX_WORDS: u32 = (1 << 14) + 64;
    // The canonical form has no limit on its length.
    let wide = |path: &Path| {
        io::Result::Ok(Vec::from_iter(path.canonicalize()?.as_os_str().encode_wide().chain([0])))
    };
    let (from, to, mut descriptor) = (wide(from)?, wide(to)?, vec![0u32; MAX_WORDS as usize]);
    // SAFETY: the paths end in NUL, the buffer has the size that is given, and the first call fills it for the second.
    let is_copied = unsafe {
        GetFileSecurityW(from.as_ptr(), LIST, descriptor.as_mut_ptr().cast(), MAX_WORDS * 4, &mut 0) != 0
            && SetFileSecurityW(to.as_ptr(), LIST, descriptor.as_mut_ptr().cast()) != 0
    };
    let error = io::Error::last_os_error();
    // Some file systems have no lists.
    if is_copied || super::imp::is_unsupported(&error) { Ok(()) } else { Err(error) }
}

#[cfg(not(any(target_os = "linux", target_os = "android", target_vendor = "apple", windows)))]
pub(super) fn copy(_from: &Path, _to: &Path) -> io::Result<()> {
    Ok(())
}
