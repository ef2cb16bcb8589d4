//! Writing a file that a web server is to serve.

use std::fs::File;
use std::io;
use std::path::Path;

use crate::fs::draft::Draft;
use crate::fs::lock::Lock;
use crate::fs::{entries, imp};
use crate::{Error, Result};

/// The file appears whole or not at all, and everyone can read it.
pub(super) fn write<T>(path: &Path, fill: impl FnOnce(&mut File) -> io::Result<T>) -> Result<T> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let companion = |role: &str| path.with_file_name(format!(".{name}.scratch-{role}"));
    let _lock = Lock::acquire(&companion("lock"), &path.display(), None)?;
    let publish = || {
        let mut draft = Draft::create(&companion("draft"))?;
        entries::set_mode(&companion("draft"), 0o644)?;
        let result = fill(&mut draft.file)?;
        imp::sync(&draft.file)?;
        draft.publish(path).map(|()| result)
    };
    publish().map_err(|cause| Error::from_closure("write", path, cause))
}
