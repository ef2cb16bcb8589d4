//! Trying the store, for whoever sets it up.

use std::io::{self, Read};

use sha2::{Digest, Sha256};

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
    /// That it read the object which a check with the right to write leaves. Without that, the check fails.
    pub found_object: bool,
    /// Whether `SCRATCH_SHARED_WRITE` is set, so that it wrote that object too.
    pub wrote: bool,
}

/// Writes one small object if that is allowed, and reads it back. A machine that may only read needs the one that a
/// writer's check has left. Success ends any pause after a failure.
///
/// # Errors
/// If no store is named, it cannot be read or written, or it gives other bytes.
pub fn check() -> Result<Checked> {
    let context = Context::current();
    let unset = "there is no shared store: set SCRATCH_SHARED to a directory or a URL";
    let connection = Connection::of(&context).ok_or_else(|| Error::new(ErrorKind::NotFound, unset))?;
    let (name, wrote) = (connection.name(), connection.may_write);
    let failed = |action: &str, cause: io::Error| {
        Error::new(ErrorKind::Io, format!("cannot {action} the shared store {name}: {cause}"))
            .caused_by(cause)
    };
    let store = connection.open().map_err(|cause| failed("open", cause))?;
    let read = || {
        let mut found = Vec::new();
        let object = store.get(PROBE)?;
        object.map(|object| object.take(1024).read_to_end(&mut found).map(|_| found)).transpose()
    };
    let mut problem = "";
    // Another machine's check may replace ours before it is read.
    for _ in 0..if wrote { 3 } else { 1 } {
        let ours = wrote.then(|| probe(directory::unique_suffix().as_bytes()));
        if let Some(ours) = &ours {
            store.put(PROBE, &mut &ours[..], ours.len() as u64).map_err(|cause| failed("write to", cause))?;
        }
        problem = match (read().map_err(|cause| failed("read", cause))?, ours) {
            (Some(found), ours) if is_probe(&found) && ours.as_ref().is_none_or(|ours| *ours == found) => {
                connection.note_success(Task::Read);
                ours.inspect(|_| connection.note_success(Task::Write));
                return Ok(Checked { store: name, found_object: true, wrote });
            }
            (None, None) => {
                "it does not give the object that a writer's check leaves; run the check once with \
                 SCRATCH_SHARED_WRITE=1, and if that was done, check the URL and the credentials"
            }
            (Some(_), None) => {
                "it gives something other than what a writer's check leaves, such as a login page; check the URL \
                 and the credentials, or run the check with SCRATCH_SHARED_WRITE=1"
            }
            (None, Some(_)) => "it does not give back what was just written; reading may be forbidden",
            (Some(_), Some(_)) => {
                "it gives something other than what was just written, such as a login page or a cached copy"
            }
        };
    }
    Err(failed("read", io::Error::other(problem)))
}

/// With a checksum, so that a reader can tell that these are the bytes which some writer left.
fn probe(nonce: &[u8]) -> Vec<u8> {
    [&Sha256::digest(nonce)[..], nonce].concat()
}

fn is_probe(bytes: &[u8]) -> bool {
    bytes.get(Sha256::output_size()..).is_some_and(|nonce| probe(nonce) == bytes)
}
