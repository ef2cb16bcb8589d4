//! Which files of a space `file_once` wrote, so that no fill takes them for its own.
//!
//! Each has a mark of the same name. Until a first fill begins, none is needed: it will find them there.

use std::collections::HashMap;
use std::fs;

use scratch_manifest::key::Key;

use crate::Result;
use crate::context::layout::SpacePaths;
use crate::error::IoContext;
use crate::fs::{directory, imp, lock};

pub(super) fn note(paths: &SpacePaths, name: &Key) -> Result<()> {
    if !paths.has_begun_a_fill() {
        return Ok(());
    }
    let mark = paths.written_files().join(name.as_str());
    let text = if lock::is_held_by_this_thread(&paths.fill_lock()) { "for the fill\n" } else { "" };
    let _ = imp::unlink(&mark);
    directory::with_parent(&mark, || fs::write(&mark, text)).cannot("write", &mark)
}

/// Each name, with whether a fill asked for it, so that it is part of that fill's result.
pub(super) fn read(paths: &SpacePaths) -> Result<HashMap<Vec<u8>, bool>> {
    let marks = directory::entries(&paths.written_files()).cannot("list", &paths.written_files())?;
    let read = |mark: &fs::DirEntry| {
        (mark.file_name().into_encoded_bytes(), mark.metadata().is_ok_and(|it| it.len() > 0))
    };
    Ok(marks.iter().map(read).collect())
}

/// The next fill may make a file of the same name as one that is gone.
pub(super) fn forget_missing(paths: &SpacePaths) {
    let marks = directory::entries(&paths.written_files()).unwrap_or_default();
    for name in marks.iter().filter_map(|mark| Key::file_name(mark.file_name().to_str()?).ok()) {
        // The lock file is there while its writer is at work.
        if !paths.file_lock(&name).exists() && !paths.directory.join(name.as_str()).exists() {
            let _ = imp::unlink(&paths.written_files().join(name.as_str()));
        }
    }
}
