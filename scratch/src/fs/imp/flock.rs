//! File locks on Android, where the standard library has none before Rust 1.98. Linux takes the same
//! way, which is the call that the standard library makes there, so that the tests run it.

use std::ffi::c_int;
use std::fs::{File, TryLockError};
use std::io;
use std::os::fd::AsRawFd;

const SHARED: c_int = 1;
const EXCLUSIVE: c_int = 2;
const WITHOUT_WAITING: c_int = 4;
const UNLOCK: c_int = 8;

pub(crate) fn exclusive(file: &File) -> io::Result<()> {
    apply(file, EXCLUSIVE)
}

pub(crate) fn shared(file: &File) -> io::Result<()> {
    apply(file, SHARED)
}

pub(crate) fn try_exclusive(file: &File) -> Result<(), TryLockError> {
    apply(file, EXCLUSIVE | WITHOUT_WAITING).map_err(|error| match error.kind() {
        io::ErrorKind::WouldBlock => TryLockError::WouldBlock,
        _ => TryLockError::Error(error),
    })
}

/// If this fails, closing the file releases the lock all the same.
pub(crate) fn release(file: &File) {
    let _ = apply(file, UNLOCK);
}

#[allow(unsafe_code)]
fn apply(file: &File, operation: c_int) -> io::Result<()> {
    unsafe extern "C" {
        safe fn flock(descriptor: c_int, operation: c_int) -> c_int;
    }
    if flock(file.as_raw_fd(), operation) == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}
