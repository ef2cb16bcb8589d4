//! The bytes of a download so far. The checksum pins them, so any process can go on from any source.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use crate::artifacts::types::digest::{Sha256, Sha256Writer};
use crate::context::layout::artifacts::PartPaths;
use crate::error::IoContext;
use crate::fs::imp;
use crate::fs::lock::Lock;
use crate::{Error, Result};

/// Less than this is not worth leaving a file behind for.
const MIN_KEPT_BYTES: u64 = 512;

pub(crate) struct PartialDownload {
    // Declared first, so that it is closed before the lock is released.
    file: Sha256Writer<File>,
    length: u64,
    path: PathBuf,
    /// How many attempts in a row have failed to get the rest.
    pub(super) refusals: u32,
    /// `None` in a staging directory, which nobody else touches.
    lock: Option<Lock>,
}

impl PartialDownload {
    /// What earlier attempts left, if anything. It waits for whoever else is downloading these bytes.
    pub(crate) fn resume(paths: &PartPaths) -> Result<Self> {
        let path = &paths.file;
        let lock = Lock::acquire(&paths.lock, &path.display(), None).map_err(Error::in_depot)?;
        let open = || match fs::symlink_metadata(path) {
            Ok(found) if found.is_file() => File::options().read(true).write(true).open(path),
            Ok(_) => Err(io::Error::other("something else has that name; move it away")),
            Err(_) => imp::private_file().read(true).write(true).create_new(true).open(path),
        };
        let mut file = Sha256Writer::new(open().cannot("write", path).map_err(Error::in_depot)?);
        let length =
            file.inner.try_clone().and_then(|earlier| file.catch_up(earlier)).cannot("read", path)?;
        Ok(Self { file, length, path: path.clone(), refusals: 0, lock: Some(lock) })
    }

    pub(crate) fn within_staging(path: &Path) -> Result<Self> {
        let file = Sha256Writer::new(File::create_new(path).cannot("create", path)?);
        Ok(Self { file, length: 0, path: path.to_owned(), refusals: 0, lock: None })
    }

    pub(crate) fn length(&self) -> u64 {
        self.length
    }

    pub(super) fn sha256(&self) -> Sha256 {
        self.file.sum()
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn append(&mut self, bytes: &[u8]) -> Result<()> {
        if let Err(cause) = self.file.write_all(bytes) {
            // A disk that is full gets its room back.
            let _ = self.start_again();
            return Err(Error::io("write", &self.path, cause));
        }
        self.length += bytes.len() as u64;
        Ok(())
    }

    pub(super) fn start_again(&mut self) -> Result<()> {
        self.length = 0;
        self.file.start_again();
        // On ext4, a file that was cut to nothing is written to disk when it is closed.
        if self.file.inner.metadata().is_ok_and(|metadata| metadata.len() == 0) {
            return Ok(());
        }
        self.file.inner.set_len(0).and_then(|()| self.file.inner.rewind()).cannot("write", &self.path)
    }

    /// Hands the finished download over, and returns its length.
    pub(crate) fn move_to(self, destination: &Path) -> Result<u64> {
        imp::patiently(|| fs::rename(&self.path, destination)).cannot("move", &self.path)?;
        Ok(self.length)
    }
}

impl Drop for PartialDownload {
    fn drop(&mut self) {
        if self.lock.is_some() && self.length < MIN_KEPT_BYTES {
            let _ = imp::unlink(&self.path);
        }
    }
}
