//! The program or shared library that some code was loaded from.

use std::fs::File;
use std::io;
use std::path::PathBuf;

/// What stands for the compiled code.
#[allow(dead_code, reason = "each platform makes one of them")]
pub(crate) enum Image {
    /// The very file that was loaded.
    File(File),
    /// Its headers as they were loaded, which hold its build id.
    Headers(&'static [u8]),
}

/// `item` is a static of that code, and not all zeros.
#[cfg(any(target_os = "linux", target_os = "android"))]
pub(crate) fn containing<T>(item: &'static T) -> io::Result<(PathBuf, Image)> {
    use std::os::unix::ffi::OsStrExt;

    let address = std::ptr::from_ref(item).addr();
    if is_in_the_program(address)
        && let Ok(path) = std::env::current_exe()
    {
        return Ok((as_named(path), Image::File(File::open("/proc/self/exe")?)));
    }
    let mapped = || -> io::Result<PathBuf> {
        let maps = std::fs::read("/proc/self/maps")?;
        let holds_it = |line: &&[u8]| {
            let range = line.split(|byte| *byte == b' ').next().and_then(|range| str::from_utf8(range).ok());
            let bound = |digits| usize::from_str_radix(digits, 16).unwrap_or(0);
            range
                .and_then(|range| range.split_once('-'))
                .is_some_and(|(start, end)| (bound(start)..bound(end)).contains(&address))
        };
        let line = maps.split(|byte| *byte == b'\n').find(holds_it);
        let path = line.and_then(|line| Some(&line[line.iter().position(|byte| *byte == b'/')?..]));
        Ok(std::ffi::OsStr::from_bytes(path.ok_or_else(|| io::Error::other("it lies in no file"))?).into())
    };
    let path = mapped()?;
    // This name leads to the running program even once a build has replaced it.
    let is_program = std::env::current_exe().is_ok_and(|program| program == path);
    let file = File::open(if is_program { "/proc/self/exe".as_ref() } else { path.as_path() })?;
    // The kernel appends to the name of a library that has been replaced.
    if !is_program && mapped()? != path {
        return Err(io::Error::other("its file has been replaced"));
    }
    Ok((as_named(path), Image::File(file)))
}

#[cfg(any(target_os = "linux", target_os = "android"))]
fn as_named(path: PathBuf) -> PathBuf {
    path.to_str().and_then(|path| path.strip_suffix(" (deleted)")).map(PathBuf::from).unwrap_or(path)
}

/// Spares the usual case the kernel's list of mappings, which would be a twentieth of a short program's time.
#[cfg(any(target_os = "linux", target_os = "android"))]
#[allow(unsafe_code)]
fn is_in_the_program(address: usize) -> bool {
    // SAFETY: the calls only look numbers up, and zeroes are a valid `Dl_info`.
    unsafe {
        let start_of = |address: usize| {
            let mut found: libc::Dl_info = std::mem::zeroed();
            (libc::dladdr(address as *const _, &mut found) != 0).then_some(found.dli_fbase)
        };
        // Without a base, the kernel may have started the loader itself.
        libc::getauxval(libc::AT_BASE) != 0
            && start_of(address)
                .is_some_and(|start| Some(start) == start_of(libc::getauxval(libc::AT_PHDR) as usize))
    }
}

/// Only the loader knows which library holds an address, and the file may have been replaced since.
#[cfg(all(target_vendor = "apple", target_pointer_width = "64"))]
#[allow(unsafe_code)]
pub(crate) fn containing<T>(item: &'static T) -> io::Result<(PathBuf, Image)> {
    use std::os::unix::ffi::OsStrExt;
    const HEADER_LENGTH: usize = 32;
    const COMMANDS_LENGTH_AT: usize = 20;
    const LC_UUID: u32 = 0x1B;

    // SAFETY: zeroes are a valid `Dl_info`. On success it points at the image's name and its Mach-O header,
    // which the load commands follow. Both stay mapped while `item` does.
    unsafe {
        let mut found: libc::Dl_info = std::mem::zeroed();
        if libc::dladdr(std::ptr::from_ref(item).cast(), &mut found) == 0 {
            return Err(io::Error::other("it lies in no file"));
        }
        let header: *const u8 = found.dli_fbase.cast();
        let length = HEADER_LENGTH + header.add(COMMANDS_LENGTH_AT).cast::<u32>().read() as usize;
        let name = std::ffi::OsStr::from_bytes(std::ffi::CStr::from_ptr(found.dli_fname).to_bytes());
        let headers = std::slice::from_raw_parts(header, length);
        // Each command starts with its kind and its length. Without a build id, the headers say little of the code.
        let word = |at: usize| headers.get(at..)?.first_chunk().map(|bytes| u32::from_ne_bytes(*bytes));
        let mut commands =
            std::iter::successors(Some(HEADER_LENGTH), |at| Some(at + word(at + 4)?.max(8) as usize));
        let has_id = commands.any(|at| word(at) == Some(LC_UUID));
        Ok((name.into(), if has_id { Image::Headers(headers) } else { Image::File(File::open(name)?) }))
    }
}

/// Only the loader knows which library holds an address. A file cannot be written while it is loaded.
#[cfg(windows)]
#[allow(unsafe_code)]
pub(crate) fn containing<T>(item: &'static T) -> io::Result<(PathBuf, Image)> {
    use std::os::windows::ffi::OsStringExt;

    use windows_sys::Win32::System::LibraryLoader as win;
    let flags =
        win::GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | win::GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT;
    let (mut module, mut name) = (std::ptr::null_mut(), vec![0; 1 << 15]);
    // SAFETY: the address is only looked up, and the name has room for as many units as the call is told.
    let length = unsafe {
        match win::GetModuleHandleExW(flags, std::ptr::from_ref(item).cast(), &mut module) {
            0 => return Err(io::Error::last_os_error()),
            _ => win::GetModuleFileNameW(module, name.as_mut_ptr(), name.len() as u32),
        }
    };
    let path = PathBuf::from(std::ffi::OsString::from_wide(&name[..length as usize]));
    File::open(&path).map(|file| (path, Image::File(file)))
}

#[cfg(not(any(
    windows,
    target_os = "linux",
    target_os = "android",
    all(target_vendor = "apple", target_pointer_width = "64")
)))]
pub(crate) fn containing<T>(_item: &'static T) -> io::Result<(PathBuf, Image)> {
    Err(io::Error::other("this platform does not tell"))
}
