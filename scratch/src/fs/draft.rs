//! A file that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::{directory, imp};

/// A file under a temporary name, removed unless it is published.
///
/// The name is fixed and the caller holds a lock for it, so what a killed writer left is replaced
/// by the next one instead of piling up.
pub(crate) struct Draft {
    // Declared first, so that it is closed before its name is removed.
    pub(crate) file: File,
    name: DraftName,
}

struct DraftName(Option<PathBuf>);

impl Draft {
    pub(crate) fn create(path: &Path) -> io::Result<Self> {
        Ok(Self { file: create_anew(path)?, name: DraftName(Some(path.to_owned())) })
    }

    /// Renames the draft to `destination`, replacing what is there.
    pub(crate) fn publish(self, destination: &Path) -> io::Result<()> {
        self.finish(|made| imp::patiently(|| fs::rename(made, destination)))
    }

    /// Closes it and has `publish` take it away. If that fails, it is removed.
    pub(crate) fn finish<E>(self, publish: impl FnOnce(&Path) -> Result<(), E>) -> Result<(), E> {
        let Self { file, mut name } = self;
        drop(file);
        name.0.as_deref().map_or(Ok(()), publish).map(|()| name.0 = None)
    }
}

impl Drop for DraftName {
    fn drop(&mut self) {
        if let Some(path) = &self.0 {
            let _ = imp::unlink(path);
        }
    }
}

/// A killed writer may have left a draft of this name.
pub(crate) fn create_anew(path: &Path) -> io::Result<File> {
    let create = || directory::open(path, imp::private_file().read(true).write(true).create_new(true));
    match create() {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
            imp::unlink(path).and_then(|()| create())
        }
        created => created,
    }
}

/// Replaces a bookkeeping file without syncing: its readers put up with one that a crash damaged.
pub(crate) fn write_unsynced(path: &Path, text: &str) -> io::Result<()> {
    let mut draft = Draft::create(&path.with_extension("draft"))?;
    draft.file.write_all(text.as_bytes())?;
    draft.publish(path)
}
