//! The bytes of a download so far. The checksum pins them, so any process can go on from any source.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use crate::artifacts::types::{Hashing, Sha256};
use crate::error::IoContext;
use crate::fs::imp;
use crate::fs::lock::Lock;
use crate::{Error, Result};

/// Less than this is not worth leaving a file behind for.
const MIN_KEPT_BYTES: u64 = 512;

pub(super) struct Part {
    // Declared first, so that it is closed before the lock is released.
    file: Hashing<File>,
    pub(super) length: u64,
    pub(super) path: PathBuf,
    /// How many attempts in a row have failed to get the rest.
    pub(super) refusals: u32,
    /// `None` in a staging directory, which nobody else touches.
    lock: Option<Lock>,
}

impl Part {
    /// What earlier attempts left at `path`, if anything. It waits for whoever else holds `lock`.
    pub(super) fn open(path: &Path, lock: Option<&Path>) -> Result<Self> {
        let lock = lock.map(|lock| Lock::acquire(lock, &path.display(), None));
        let lock = lock.transpose().map_err(Error::in_depot)?;
        let file = match fs::symlink_metadata(path).map(|found| found.is_file()) {
            Ok(false) => Err(io::Error::other("something else has that name; move it away")),
            found => imp::private_file().read(true).write(true).create_new(found.is_err()).open(path),
        };
        let inner = file.cannot("write", path).map_err(Error::in_depot)?;
        let (Hashing { hasher, .. }, length) = Hashing::of(&inner).cannot("read", path)?;
        Ok(Self { file: Hashing { inner, hasher }, length, path: path.to_owned(), refusals: 0, lock })
    }

    pub(super) fn sha256(&self) -> Sha256 {
        self.file.sum()
    }

    pub(super) fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.length += bytes.len() as u64;
        // A disk that is full gets its room back.
        self.file.write_all(bytes).cannot("write", &self.path).inspect_err(|_| drop(self.start_again()))
    }

    pub(super) fn start_again(&mut self) -> Result<()> {
        // On ext4, a file that was cut to nothing is written to disk when it is closed.
        if std::mem::take(&mut self.length) == 0 {
            return Ok(());
        }
        self.file.hasher = Default::default();
        self.file.inner.set_len(0).and_then(|()| self.file.inner.rewind()).cannot("write", &self.path)
    }
}

impl Drop for Part {
    fn drop(&mut self) {
        if self.lock.is_some() && self.length < MIN_KEPT_BYTES {
            let _ = imp::unlink(&self.path);
        }
    }
}
