//! Trying the store, for whoever sets it up.

use std::io::{self, Read};

use super::connection::{Connection, Task};
use crate::fs::directory;
use crate::{Context, Error, ErrorKind, Result};

/// One name for all checks, since deleting is left to the store.
const PROBE: &str = "v1/check";

/// What [`check`] could do.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Checked {
    /// The store, without any credentials.
    pub store: String,
    /// Whether it found the object that a check with the right to write leaves. A store may answer a reader
    /// that it refuses as if that were absent.
    pub found_object: bool,
    /// Whether `SCRATCH_SHARED_WRITE` is set, so that it wrote that object too.
    pub wrote: bool,
}

/// Reads from the store, and writes one small object if that is allowed. Success ends any pause after a failure.
///
/// # Errors
/// If no store is named, or it cannot be read or written.
pub fn check() -> Result<Checked> {
    let context = Context::current();
    let unset = || {
        Error::new(
            ErrorKind::NotFound,
            "there is no shared store: set SCRATCH_SHARED to a directory or a URL",
        )
    };
    let connection = Connection::of(&context).ok_or_else(unset)?;
    let failed = |action: &str, cause: io::Error| {
        Error::new(ErrorKind::Io, format!("cannot {action} the shared store {}: {cause}", connection.name()))
            .caused_by(cause)
    };
    let store = connection.open().map_err(|cause| failed("open", cause))?;
    let sample = directory::unique_suffix();
    let read = || -> io::Result<Option<u64>> {
        store.get(PROBE)?.map(|object| io::copy(&mut object.take(1024), &mut io::sink())).transpose()
    };
    let mut found = read().map_err(|cause| failed("read", cause))?;
    connection.note_success(Task::Read);
    if connection.may_write {
        store
            .put(PROBE, &mut sample.as_bytes(), sample.len() as u64)
            .map_err(|cause| failed("write to", cause))?;
        found = read().map_err(|cause| failed("read", cause))?;
        if found != Some(sample.len() as u64) {
            return Err(failed(
                "read",
                io::Error::other("it does not give back what was just written; reading may be forbidden"),
            ));
        }
        connection.note_success(Task::Write);
    }
    Ok(Checked { store: connection.name(), found_object: found.is_some(), wrote: connection.may_write })
}
