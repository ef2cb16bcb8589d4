//! Opening and locking the empty files that stand for locks.
//!
//! Locks are never taken on files with contents, because Windows would keep readers out.
//! A holder may remove its lock file, so whoever obtains a lock checks that it is still in place.

use std::fs::File;
use std::io;
use std::path::Path;

use super::file_lock::{self, Request};
use super::{directory, imp};
use crate::error::{IoContext, is_refusal};
use crate::{Error, ErrorKind, Result};

/// Takes the exclusive lock if nobody holds it.
pub(crate) fn try_lock(file: &File, path: &Path) -> Result<bool> {
    take(file, path, Request::Try)
}

/// Opens for reading and writing, which NFS needs, or else for reading, which is enough locally.
pub(super) fn open_existing(path: &Path) -> io::Result<File> {
    imp::patiently(|| match imp::lock_file().read(true).write(true).open(path) {
        Err(error) if is_refusal(&error) => imp::lock_file().read(true).open(path),
        result => result,
    })
}

/// Opens the file at `path`, and returns it if `lock` takes it. Its last holder may have removed it meanwhile, which NFS
/// reports as a stale handle. Then this starts over.
pub(super) fn obtain(path: &Path, lock: &mut dyn FnMut(&File) -> Result<bool>) -> Result<Option<File>> {
    let is_stale =
        |error: &Error| error.io_error().is_some_and(|it| it.kind() == io::ErrorKind::StaleNetworkFileHandle);
    let mut stale_handles = 0;
    loop {
        match open_or_create(path).and_then(|file| Ok(lock(&file)?.then_some(file))) {
            Ok(Some(file)) if !imp::is_linked(&file, path) => file_lock::release(&file),
            Err(error) if is_stale(&error) && stale_handles < directory::RACE_ATTEMPTS => stale_handles += 1,
            outcome => return outcome,
        }
    }
}

pub(crate) fn open_or_create(path: &Path) -> Result<File> {
    // `create_new` follows no link that someone left under this name.
    let create = || directory::open(path, imp::lock_file().read(true).write(true).create_new(true));
    let open = || {
        open_existing(path)
            .or_else(|it| if it.kind() == io::ErrorKind::NotFound { create() } else { Err(it) })
    };
    let is_final =
        |it: &io::Result<File>| !it.as_ref().is_err_and(|it| it.kind() == io::ErrorKind::AlreadyExists);
    let opened = std::iter::repeat_with(open).take(directory::RACE_ATTEMPTS).find(is_final);
    opened.unwrap_or_else(open).cannot("create the lock file", path)
}

/// Says whether it got the lock. A wait goes on through any signals.
pub(super) fn take(file: &File, path: &Path, request: Request) -> Result<bool> {
    loop {
        match file_lock::apply(file, request) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => return Ok(false),
            result => return result.map(|()| true).map_err(|cause| failure(path, cause)),
        }
    }
}

fn failure(path: &Path, cause: io::Error) -> Error {
    if !imp::is_unsupported(&cause) {
        return Error::io("lock", path, cause);
    }
    let message = format!(
        "cannot lock {}: this file system does not support locks ({cause}), and going on without one \
         could lose data; mount it with locking, or use another (for a depot, through SCRATCH_DEPOT_PATH)",
        path.display()
    );
    Error::new(ErrorKind::LocksUnsupported, message).at(path).caused_by(cause)
}
