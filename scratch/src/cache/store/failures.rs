//! When the refresh of a stored result last failed. Those who can take that result go by it.

use std::fs;

use super::head::{Failure, Header};
use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::fs::{directory, imp};

pub(crate) fn note(paths: &EntryPaths, id: EntryId, failure: Failure) {
    let Ok(Some((header, _))) = Header::peek(&paths.head(id)) else { return };
    let path = paths.of_fill(id, header.generation, EntryPaths::FAILED);
    let opened = directory::open(&path, imp::private_file().write(true).create(true).truncate(false));
    let _ = opened.map(|mut file| rmp_serde::encode::write(&mut file, &failure));
}

pub(crate) fn last(paths: &EntryPaths, id: EntryId, generation: u64) -> Option<Failure> {
    rmp_serde::from_slice(&fs::read(paths.of_fill(id, generation, EntryPaths::FAILED)).ok()?).ok()
}
