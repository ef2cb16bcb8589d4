//! Locks on open files.

use std::fs::File;
use std::io;

/// The two that try fail with [`io::ErrorKind::WouldBlock`] if another is in the way.
#[derive(Clone, Copy)]
pub(super) enum Request {
    Wait,
    Try,
    TryShared,
    Release,
}

/// If this fails, closing the file releases the lock all the same.
pub(crate) fn release(file: &File) {
    let _ = apply(file, Request::Release);
}

/// The standard library has no locks on Android before Rust 1.98. Linux takes the same way, which is the call that
/// the standard library makes there, so that the tests run it.
#[cfg(any(target_os = "linux", target_os = "android"))]
#[allow(unsafe_code)]
pub(super) fn apply(file: &File, request: Request) -> io::Result<()> {
    let operation = match request {
        Request::Wait => libc::LOCK_EX,
        Request::Try => libc::LOCK_EX | libc::LOCK_NB,
        Request::TryShared => libc::LOCK_SH | libc::LOCK_NB,
        Request::Release => libc::LOCK_UN,
    };
    // SAFETY: the descriptor is open while `file` is borrowed.
    let status = unsafe { libc::flock(std::os::fd::AsRawFd::as_raw_fd(file), operation) };
    if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

#[cfg(not(any(target_os = "linux", target_os = "android")))]
pub(super) fn apply(file: &File, request: Request) -> io::Result<()> {
    match request {
        Request::Wait => file.lock(),
        Request::Try => Ok(file.try_lock()?),
        Request::TryShared => Ok(file.try_lock_shared()?),
        Request::Release => file.unlock(),
    }
}
