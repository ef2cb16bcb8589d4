//! When the refresh of a stored result last failed. Those who can take that result go by it.

use std::fs;
use std::io::Write;
use std::time::SystemTime;

use super::head::{self, Header};
use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::fs::{directory, modes};

pub(crate) fn note(paths: &EntryPaths, id: EntryId) {
    let Ok(Some((header, _))) = Header::peek(&paths.head(id)) else { return };
    let path = paths.of_fill(id, header.generation, EntryPaths::FAILED);
    let opened = directory::with_parent(&path, || {
        modes::new_file(&path).write(true).create(true).truncate(false).open(&path)
    });
    let _ = opened.and_then(|mut file| file.write_all(&head::nanoseconds(SystemTime::now()).to_le_bytes()));
}

pub(crate) fn last(paths: &EntryPaths, id: EntryId, generation: u64) -> Option<SystemTime> {
    let bytes = fs::read(paths.of_fill(id, generation, EntryPaths::FAILED)).ok()?;
    Some(head::time_of(u64::from_le_bytes(bytes.try_into().ok()?)))
}
