//! Writing one file of a space, once.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use scratch_manifest::key::Key;

use super::open::ensure_directory;
use crate::context::layout::SpacePaths;
use crate::error::IoContext;
use crate::fs::draft::Draft;
use crate::fs::lock::Lock;
use crate::{Error, Result};

pub(super) type Write<'a> = Box<dyn FnOnce(&mut File) -> io::Result<()> + 'a>;

pub(super) fn run(paths: &SpacePaths, name: &Key, write: Write<'_>) -> Result<PathBuf> {
    let path = paths.directory.join(name.as_str());
    if path.is_file() {
        return Ok(path);
    }
    let _lock = Lock::acquire(&paths.file_lock(name), &path.display(), None).map_err(Error::in_depot)?;
    if !path.is_file() {
        let drafts = Drafts(paths.drafts());
        produce(paths, &drafts.0.join(name.as_str()), &path, write)?;
    }
    Ok(path)
}

fn produce(paths: &SpacePaths, draft: &Path, path: &Path, write: Write<'_>) -> Result<()> {
    let mut draft = Draft::create(draft).cannot("write", path).map_err(Error::in_depot)?;
    write(&mut draft.file).map_err(|cause| Error::from_closure("write", path, cause))?;
    // The file's presence is the only mark of success, so a power cut must not leave it short.
    draft.file.sync_all().cannot("write", path)?;
    ensure_directory(paths)?;
    draft.publish(path).cannot("write", path).map_err(Error::in_depot)
}

/// The directory of a space's drafts, which the last writer to leave removes.
struct Drafts(PathBuf);

impl Drop for Drafts {
    fn drop(&mut self) {
        let _ = fs::remove_dir(&self.0);
    }
}
