//! File locks on Android, where the standard library has none before Rust 1.98. Linux takes the same
//! way, which is the call that the standard library makes there, so that the tests run it.

use std::ffi::c_int;
use std::fs::{File, TryLockError};
use std::io;
use std::os::fd::AsRawFd;

use libc::{LOCK_EX, LOCK_NB, LOCK_SH, LOCK_UN};

pub(crate) fn exclusive(file: &File) -> io::Result<()> {
    apply(file, LOCK_EX)
}

pub(crate) fn try_exclusive(file: &File) -> Result<(), TryLockError> {
    attempt(file, LOCK_EX)
}

pub(crate) fn try_shared(file: &File) -> Result<(), TryLockError> {
    attempt(file, LOCK_SH)
}

fn attempt(file: &File, operation: c_int) -> Result<(), TryLockError> {
    apply(file, operation | LOCK_NB).map_err(|error| match error.kind() {
        io::ErrorKind::WouldBlock => TryLockError::WouldBlock,
        _ => TryLockError::Error(error),
    })
}

/// If this fails, closing the file releases the lock all the same.
pub(crate) fn release(file: &File) {
    let _ = apply(file, LOCK_UN);
}

#[allow(unsafe_code)]
fn apply(file: &File, operation: c_int) -> io::Result<()> {
    // SAFETY: the descriptor is open while `file` is borrowed.
    let status = unsafe { libc::flock(file.as_raw_fd(), operation) };
    if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}
