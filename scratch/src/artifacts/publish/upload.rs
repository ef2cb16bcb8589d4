//! Writing a file that a web server is to serve.

use std::fs::File;
use std::io;
use std::path::Path;

use crate::fs::draft::Draft;
use crate::fs::{entries, imp};
use crate::{Error, Result};

/// Has `fill` write the file, unless it `is_there`, at once or after another thread or process has written it.
/// It appears whole or not at all, and everyone can read it.
pub(super) fn write<T>(
    path: &Path,
    is_there: &dyn Fn() -> bool,
    fill: impl FnOnce(&mut File) -> io::Result<T>,
) -> Result<Option<T>> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let beside = |role: &str| path.with_file_name(format!(".{name}.scratch-{role}"));
    let claim = crate::store::fill::claim(&beside("lock"), path, &|| Ok(is_there().then_some(())))?;
    let publish = |_lock| {
        let mut draft = Draft::create(&beside("draft"))?;
        entries::set_file_mode(&draft.file, 0o644)?;
        let result = fill(&mut draft.file)?;
        imp::sync(&draft.file).and_then(|()| draft.publish(path)).map(|()| result)
    };
    claim.continue_value().map(publish).transpose().map_err(|cause| Error::from_closure("write", path, cause))
}
