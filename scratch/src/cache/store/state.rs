//! What this process knows of one space's entries.

use std::collections::HashMap;
use std::fs::{File, Metadata};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant, SystemTime};

use super::holding::{self, KnownResults, ResultHold, ResultPaths};
use super::results;
use super::uses::{self, Uses};
use crate::Result;
use crate::context::layout::SpacePaths;
use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::fs::{directory, locked};

/// So many are remembered even though no handle to their space is left.
const MIN_REMEMBERED: usize = 64;

pub(crate) struct EntryStore {
    pub(crate) paths: EntryPaths,
    pub(crate) known: KnownResults,
    uses: Mutex<Uses>,
    last_collection: Mutex<Option<SystemTime>>,
    last_sweep: Mutex<Option<SystemTime>>,
    has_new_build_filled: AtomicBool,
    common_hold: Mutex<Weak<ResultHold>>,
    all_held: Mutex<Option<AllHeld>>,
}

/// An eviction that found nothing to remove.
struct AllHeld {
    total: u64,
    holds: usize,
    until: Instant,
}

impl EntryStore {
    /// All handles to one space share it.
    pub(crate) fn of(space: &SpacePaths) -> Arc<Self> {
        let paths = space.entries();
        static ALL: Mutex<Option<HashMap<PathBuf, Arc<EntryStore>>>> = Mutex::new(None);
        let mut all = locked(&ALL);
        let all = all.get_or_insert_default();
        if let Some(store) = all.get(&paths.directory) {
            return Arc::clone(store);
        }
        if all.len() >= MIN_REMEMBERED && all.len() == all.capacity() {
            all.retain(|_, store| Arc::strong_count(store) > 1);
        }
        let store = Arc::new(Self {
            paths,
            known: KnownResults::default(),
            uses: Mutex::new(Uses::new()),
            last_collection: Mutex::default(),
            last_sweep: Mutex::default(),
            has_new_build_filled: AtomicBool::new(false),
            common_hold: Mutex::default(),
            all_held: Mutex::default(),
        });
        all.insert(store.paths.directory.clone(), Arc::clone(&store));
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

    /// True at the first fill, and then once in each `period`, so that most fills ask the disk nothing about it.
    pub(crate) fn may_be_time_to_collect(&self, now: SystemTime, period: Duration) -> bool {
        is_time(&self.last_collection, now, period)
    }

    pub(crate) fn is_first_fill_of_a_build(&self) -> bool {
        !self.has_new_build_filled.swap(true, Ordering::Relaxed)
    }

    pub(super) fn sweep_killed_fills(&self) {
        if is_time(&self.last_sweep, SystemTime::now(), Duration::from_millis(250)) {
            results::sweep_unfinished(&self.paths);
        }
    }

    /// One lease for all the fills that may not have a descriptor of their own. It is kept as if for an entry.
    pub(super) fn common_hold(&self) -> Result<Arc<ResultHold>> {
        let mut common = locked(&self.common_hold);
        if let Some(hold) = common.upgrade().filter(|hold| hold.is_in_force()) {
            return Ok(hold);
        }
        let hold = Arc::new(ResultHold::for_fill(ResultPaths::new(
            &self.paths,
            EntryId(0),
            directory::unique_number(),
        ))?);
        *common = Arc::downgrade(&hold);
        Ok(hold)
    }

    /// Finding that out `took` a look at every entry, which each further fill must not repeat.
    pub(super) fn note_all_held(&self, total: u64, took: Duration) {
        const FEW_BLOCKS: u64 = 64 * directory::BLOCK;
        let held = AllHeld { total, holds: holding::count(), until: Instant::now() + took * 100 };
        *locked(&self.all_held) = Some(held).filter(|_| total > FEW_BLOCKS);
    }

    pub(super) fn is_all_held(&self, total: u64) -> bool {
        locked(&self.all_held).as_ref().is_some_and(|then| {
            total / 5 * 4 < then.total && holding::count() >= then.holds && Instant::now() < then.until
        })
    }
}

fn is_time(last: &Mutex<Option<SystemTime>>, now: SystemTime, period: Duration) -> bool {
    let mut last = locked(last);
    let is_time =
        last.is_none_or(|last| now.duration_since(last).unwrap_or_else(|ahead| ahead.duration()) > period);
    if is_time {
        *last = Some(now);
    }
    is_time
}
