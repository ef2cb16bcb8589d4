//! Writing a file that a web server is to serve.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use crate::fs::draft::Draft;
use crate::fs::lock::Lock;
use crate::fs::{entries, imp};
use crate::{Error, Result};

/// The turn to write one file.
pub(super) struct Upload<'a> {
    path: &'a Path,
    _lock: Lock,
}

impl<'a> Upload<'a> {
    /// Waits for any other thread or process that writes it.
    pub(super) fn start(path: &'a Path) -> Result<Self> {
        Ok(Self { path, _lock: Lock::acquire(&companion(path, "lock"), &path.display(), None)? })
    }

    /// The file appears whole or not at all, and everyone can read it.
    pub(super) fn write<T>(self, fill: impl FnOnce(&mut File) -> io::Result<T>) -> Result<T> {
        let draft_path = companion(self.path, "draft");
        let publish = || {
            let mut draft = Draft::create(&draft_path)?;
            entries::set_mode(&draft_path, 0o644)?;
            let result = fill(&mut draft.file)?;
            imp::sync(&draft.file)?;
            draft.publish(self.path).map(|()| result)
        };
        publish().map_err(|cause| Error::from_closure("write", self.path, cause))
    }
}

fn companion(path: &Path, role: &str) -> PathBuf {
    path.with_file_name(format!(".{}.scratch-{role}", path.file_name().unwrap_or_default().to_string_lossy()))
}
