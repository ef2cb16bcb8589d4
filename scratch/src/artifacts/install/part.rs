//! The bytes of a download so far. The checksum pins them, so any process can go on from any source.

use std::fs::{self, File};
use std::io::{self, BufReader, Seek, Write};
use std::path::{Path, PathBuf};

use digest_io::IoWrapper;
use sha2::Digest;

use crate::artifacts::Sha256;
use crate::error::IoContext;
use crate::fs::imp;
use crate::fs::lock::Lock;
use crate::{Error, Result};

/// Less than this is not worth leaving a file behind for.
const MIN_KEPT_BYTES: u64 = 512;

pub(super) struct Part {
    // Declared first, so that it is closed before the lock is released.
    file: File,
    hasher: sha2::Sha256,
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
        let file = file.cannot("write", path).map_err(Error::in_depot)?;
        let (hasher, length) = read_all(&file).cannot("read", path)?;
        Ok(Self { file, hasher, length, path: path.to_owned(), refusals: 0, lock })
    }

    pub(super) fn sha256(&self) -> Sha256 {
        Sha256(self.hasher.clone().finalize().into())
    }

    pub(super) fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.length += bytes.len() as u64;
        self.hasher.update(bytes);
        // A disk that is full gets its room back.
        self.file.write_all(bytes).cannot("write", &self.path).inspect_err(|_| drop(self.start_again()))
    }

    pub(super) fn start_again(&mut self) -> Result<()> {
        // On ext4, a file that was cut to nothing is written to disk when it is closed.
        if std::mem::take(&mut self.length) == 0 {
            return Ok(());
        }
        self.hasher = Digest::new();
        self.file.set_len(0).and_then(|()| self.file.rewind()).cannot("write", &self.path)
    }
}

impl Drop for Part {
    fn drop(&mut self) {
        if self.lock.is_some() && self.length < MIN_KEPT_BYTES {
            let _ = imp::unlink(&self.path);
        }
    }
}

/// A hasher that has seen all of `file`, and the length of that.
pub(crate) fn read_all(file: &File) -> io::Result<(sha2::Sha256, u64)> {
    let mut hasher = IoWrapper(sha2::Sha256::new());
    let length = io::copy(&mut BufReader::with_capacity(128 << 10, file), &mut hasher)?;
    Ok((hasher.0, length))
}
