//! File locks, as the standard library has them.

use std::fs::{File, TryLockError};
use std::io;

pub(crate) fn exclusive(file: &File) -> io::Result<()> {
    file.lock()
}

pub(crate) fn try_shared(file: &File) -> Result<(), TryLockError> {
    file.try_lock_shared()
}

pub(crate) fn try_exclusive(file: &File) -> Result<(), TryLockError> {
    file.try_lock()
}

/// If this fails, closing the file releases the lock all the same.
pub(crate) fn release(file: &File) {
    let _ = file.unlock();
}
