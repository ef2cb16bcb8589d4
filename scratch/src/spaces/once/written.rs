//! Which files of a space `file_once` wrote, so that no fill takes them for its own.
//!
//! Each has a mark of the same name. Until a first fill begins, none is needed: it will find them there.

use std::fs;

use scratch_manifest::key::Key;

use super::tree::Names;
use crate::Result;
use crate::context::layout::SpacePaths;
use crate::error::IoContext;
use crate::fs::{directory, imp, lock};

#[inline]
pub(super) fn note(paths: &SpacePaths, name: &Key) -> Result<()> {
    if !paths.journal().exists() && !paths.fill_state().exists() {
        return Ok(());
    }
    let mark = paths.written_files().join(name.as_str());
    let text = if lock::is_held_by_this_thread(&paths.fill_lock()) { "for the fill\n" } else { "" };
    let _ = imp::unlink(&mark);
    directory::with_parent(&mark, || fs::write(&mark, text)).cannot("write", &mark)
}

#[derive(Default)]
pub(super) struct Written {
    pub(super) all: Names,
    /// Those that a fill asked for, which are part of its result.
    pub(super) for_the_fill: Names,
}

#[inline]
pub(super) fn read(paths: &SpacePaths) -> Result<Written> {
    let marks = paths.written_files();
    let mut written = Written::default();
    for mark in directory::entries(&marks).cannot("list", &marks)? {
        let name = mark.file_name().into_encoded_bytes();
        if mark.metadata().is_ok_and(|mark| mark.len() > 0) {
            written.for_the_fill.insert(name.clone());
        }
        written.all.insert(name);
    }
    Ok(written)
}

/// The next fill may make a file of the same name as one that is gone.
#[inline]
pub(super) fn forget_missing(paths: &SpacePaths) {
    for mark in directory::entries(&paths.written_files()).unwrap_or_default() {
        let Some(name) = mark.file_name().to_str().and_then(|name| Key::file_name(name).ok()) else {
            continue;
        };
        // The lock file is there while its writer is at work.
        if !paths.file_lock(&name).exists() && !paths.directory.join(name.as_str()).exists() {
            let _ = imp::unlink(&mark.path());
        }
    }
}
