//! What a listing shows of a space's entries, with or without the feature `cache`.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use crate::context::layout::entries::{EntryId, EntryPaths};

/// How many entries the space has, and the limit that its last limited fill gave.
pub(crate) fn count_and_limit(space: &Path) -> (usize, Option<u64>) {
    let paths = EntryPaths::in_space(space);
    let Ok(listing) = fs::read_dir(&paths.directory) else { return (0, None) };
    let is_head = |name: &str| EntryId::in_name(name).is_some_and(|(_, suffix)| suffix.is_empty());
    let count = listing.flatten().filter(|file| file.file_name().to_str().is_some_and(is_head)).count();
    let mut limit = [0; 8];
    let read = File::open(paths.ledger()).and_then(|mut ledger| ledger.read_exact(&mut limit));
    (count, read.ok().map(|()| u64::from_le_bytes(limit)).filter(|limit| *limit != u64::MAX))
}
