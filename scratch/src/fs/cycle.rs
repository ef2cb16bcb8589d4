//! Noticing that threads or processes wait for each other's locks.
//!
//! A timeout would also fail those who wait for a long fill. So a waiter notes, beside each lock that it holds,
//! which one it wants, and follows the notes of the others.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// How often a waiter writes its notes again, and looks.
pub(super) const INTERVAL: Duration = Duration::from_millis(500);
/// A note of a killed waiter stops counting after this many intervals, and a cycle has to last longer.
const LIFETIME: u32 = 4;
const MAX_LENGTH: usize = 64;

/// One wait by the holder of other locks. Dropping it removes its notes.
pub(super) struct Wait<'a> {
    held: &'a [PathBuf],
    wanted: &'a Path,
    sightings: u32,
}

impl<'a> Wait<'a> {
    pub(super) fn new(held: &'a [PathBuf], wanted: &'a Path) -> Self {
        Self { held, wanted, sightings: 0 }
    }

    /// To be asked after each interval.
    pub(super) fn is_in_cycle(&mut self) -> bool {
        for lock in self.held {
            let _ = fs::write(note_of(lock), self.wanted.to_string_lossy().as_bytes());
        }
        let chain = std::iter::successors(Some(self.wanted.to_owned()), |lock| wanted_by_holder_of(lock));
        let comes_back = chain.take(MAX_LENGTH).skip(1).any(|lock| lock == self.wanted);
        self.sightings = if comes_back { self.sightings + 1 } else { 0 };
        self.sightings > LIFETIME + 1
    }
}

impl Drop for Wait<'_> {
    fn drop(&mut self) {
        self.held.iter().for_each(|lock| _ = fs::remove_file(note_of(lock)));
    }
}

fn note_of(lock: &Path) -> PathBuf {
    let mut name = lock.as_os_str().to_owned();
    name.push(".waits");
    name.into()
}

fn wanted_by_holder_of(lock: &Path) -> Option<PathBuf> {
    let note = note_of(lock);
    let age = note.metadata().ok()?.modified().ok()?.elapsed().unwrap_or_default();
    fs::read_to_string(note).ok().filter(|_| age < INTERVAL * LIFETIME).map(PathBuf::from)
}
