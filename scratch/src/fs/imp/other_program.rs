//! The program or shared library that some code was loaded from, on Windows and where there are no files.

use std::fs::File;
use std::io;
use std::path::PathBuf;

/// What stands for the compiled code.
#[allow(dead_code, reason = "each platform makes one of them")]
pub(crate) enum Image {
    File(File),
    Headers(&'static [u8]),
}

/// Only the loader knows which library holds an address. A file cannot be written while it is loaded.
#[cfg(windows)]
#[allow(unsafe_code)]
pub(crate) fn containing<T>(item: &'static T) -> io::Result<(PathBuf, Image)> {
    use std::ffi::{OsString, c_void};
    use std::os::windows::ffi::OsStringExt;
    const FROM_ADDRESS_WITHOUT_REFERENCE: u32 = 0x4 | 0x2;
    #[link(name = "kernel32")]
    unsafe extern "system" {
        fn GetModuleHandleExW(flags: u32, address: *const c_void, module: *mut *mut c_void) -> i32;
        fn GetModuleFileNameW(module: *mut c_void, name: *mut u16, size: u32) -> u32;
    }
    let (mut module, mut name) = (std::ptr::null_mut(), vec![0; 1 << 15]);
    // SAFETY: the address is only looked up, and the name has room for as many units as the call is told.
    let length = unsafe {
        match GetModuleHandleExW(FROM_ADDRESS_WITHOUT_REFERENCE, std::ptr::from_ref(item).cast(), &mut module)
        {
            0 => 0,
            _ => GetModuleFileNameW(module, name.as_mut_ptr(), name.len() as u32),
        }
    };
    if length == 0 {
        return Err(io::Error::last_os_error());
    }
    let path = PathBuf::from(OsString::from_wide(&name[..length as usize]));
    File::open(&path).map(|file| (path, Image::File(file)))
}

#[cfg(not(windows))]
pub(crate) fn containing<T>(_item: &'static T) -> io::Result<(PathBuf, Image)> {
    Err(io::Error::other("this platform does not tell"))
}
