//! A file that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::{directory, imp, modes};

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
        let create =
            || imp::patiently(|| modes::new_file(path).read(true).write(true).create_new(true).open(path));
        let file = match directory::with_parent(path, create) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                imp::unlink(path).and_then(|()| directory::with_parent(path, create))
            }
            result => result,
        }?;
        Ok(Self { file, name: DraftName(Some(path.to_owned())) })
    }

    /// Renames the draft to `destination`, replacing what is there.
    pub(crate) fn publish(self, destination: &Path) -> io::Result<()> {
        let Self { file, mut name } = self;
        drop(file);
        if let Some(path) = &name.0 {
            imp::patiently(|| fs::rename(path, destination))?;
        }
        name.0 = None;
        Ok(())
    }
}

impl Drop for DraftName {
    fn drop(&mut self) {
        if let Some(path) = &self.0 {
            let _ = imp::unlink(path);
        }
    }
}

/// Replaces a bookkeeping file without syncing: its readers put up with one that a crash damaged.
pub(crate) fn write_unsynced(path: &Path, text: &str) -> io::Result<()> {
    let mut draft = Draft::create(&path.with_extension("draft"))?;
    draft.file.write_all(text.as_bytes())?;
    draft.publish(path)
}
