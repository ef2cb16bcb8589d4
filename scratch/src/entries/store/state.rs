//! What this process knows of one space's entries.

use std::collections::HashMap;
use std::fs::{File, Metadata};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Instant, SystemTime};

use super::holding::{KnownResults, locked};
use super::uses::{self, Uses};
use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::usage::DAY;

/// So many are remembered even though no handle to their space is left.
const MIN_REMEMBERED: usize = 64;

pub(crate) struct EntryStore {
    pub(crate) paths: EntryPaths,
    pub(crate) known: KnownResults,
    uses: Mutex<Uses>,
    last_collection: Mutex<Option<Instant>>,
}

impl EntryStore {
    /// All handles to one space share it.
    pub(crate) fn of(space: &Path) -> Arc<Self> {
        static ALL: Mutex<Option<HashMap<PathBuf, Arc<EntryStore>>>> = Mutex::new(None);
        let mut all = locked(&ALL);
        let all = all.get_or_insert_default();
        if let Some(store) = all.get(space) {
            return Arc::clone(store);
        }
        if all.len() >= MIN_REMEMBERED && all.len() == all.capacity() {
            all.retain(|_, store| Arc::strong_count(store) > 1);
        }
        let store = Arc::new(Self {
            paths: EntryPaths::in_space(space),
            known: KnownResults::default(),
            uses: Mutex::new(Uses::new()),
            last_collection: Mutex::new(None),
        });
        all.insert(space.to_owned(), Arc::clone(&store));
        store
    }

    /// A head that is still `open` spares opening it again.
    pub(crate) fn note_use(&self, id: EntryId, head: &Metadata, open: Option<&File>, now: SystemTime) {
        if locked(&self.uses).note(id, head.modified().unwrap_or(now), now) {
            match open {
                Some(file) => _ = file.set_modified(now),
                None => uses::write(&self.paths.head(id), now),
            }
        }
    }

    pub(super) fn unwritten_use(&self, id: EntryId) -> Option<SystemTime> {
        locked(&self.uses).unwritten(id)
    }

    /// True at the first fill, and then hourly, so that most fills ask the disk nothing about it.
    pub(crate) fn may_be_time_to_collect(&self) -> bool {
        let mut last = locked(&self.last_collection);
        let is_time = last.is_none_or(|last| last.elapsed() > DAY / 24);
        if is_time {
            *last = Some(Instant::now());
        }
        is_time
    }
}
