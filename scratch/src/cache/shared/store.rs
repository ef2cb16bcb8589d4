//! What a store must do, and how further kinds are added.

use std::io::{self, Read};
use std::sync::Mutex;
use std::time::Duration;

use crate::fs::locked;

/// A place that keeps objects by name. Its calls block, and are never made on an executor's thread by an async
/// call of this library.
///
/// A name is ASCII letters, digits and `-`, with `/` between its parts. No error may hold a credential.
pub trait Store: Send + Sync {
    /// The object's bytes as they arrive, or `None` if there is no such object.
    ///
    /// # Errors
    /// If the store is down, refuses, or stays silent for too long. So does the reader.
    fn get(&self, name: &str) -> io::Result<Option<Box<dyn Read + '_>>>;

    /// Stores the `length` bytes of `object`. A reader finds all of them, the earlier object, or nothing.
    ///
    /// # Errors
    /// As [`get`](Self::get). The kind [`FileTooLarge`](io::ErrorKind::FileTooLarge) refuses only this object, and other
    /// uploads go on.
    fn put(&self, name: &str, object: &mut dyn Read, length: u64) -> io::Result<()>;
}

/// Opens the store at a URL, which may stay silent for so long. `None` if it does not know the URL's scheme.
pub type Opener = fn(url: &str, timeout: Duration) -> Option<io::Result<Box<dyn Store>>>;

pub(super) static OPENERS: Mutex<Vec<Opener>> = Mutex::new(Vec::new());

/// Adds a kind of store to those that `SCRATCH_SHARED` may name. A later one is asked first.
pub fn register(opener: Opener) {
    locked(&OPENERS).insert(0, opener);
}
