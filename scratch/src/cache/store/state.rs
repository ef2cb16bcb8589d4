//! What this process knows of one space's entries.

use std::collections::HashMap;
use std::fs::{File, Metadata};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, LazyLock, Mutex, Weak};
use std::time::SystemTime;

use super::known::KnownResults;
use super::uses::{self, Uses};
use super::{EntryId, EntryPaths, Hold, RateLimit};
use crate::Space;
use crate::fs::locked;

/// So many are remembered even though no handle to their space is left.
const MIN_REMEMBERED: usize = 64;

#[derive(Default)]
pub(crate) struct EntryStore {
    pub(crate) paths: EntryPaths,
    pub(crate) known: KnownResults,
    pub(super) uses: Uses,
    /// With these, most fills ask the disk nothing about what is to be cleared away.
    pub(crate) collections: Mutex<RateLimit>,
    pub(super) sweeps: Mutex<RateLimit>,
    pub(crate) has_removed_earlier_builds: AtomicBool,
    /// One lease for all the fills that may not have a descriptor of their own.
    pub(super) common_hold: Mutex<Weak<Hold>>,
}

impl EntryStore {
    /// All handles to one space share it.
    #[inline]
    pub(crate) fn of(space: &Space) -> &Arc<Self> {
        static ALL: LazyLock<Mutex<HashMap<EntryPaths, Arc<EntryStore>>>> = LazyLock::new(Mutex::default);
        space.entries_state(|space| {
            let mut all = locked(&ALL);
            if all.len() >= MIN_REMEMBERED && all.len() == all.capacity() {
                all.retain(|_, store| Arc::strong_count(store) > 1);
            }
            let new = |paths: &EntryPaths| Arc::new(Self { paths: paths.clone(), ..Self::default() });
            Arc::clone(all.entry(space.entries()).or_insert_with_key(new))
        })
    }

    /// A head that is still `open` spares opening it again.
    pub(crate) fn note_use(&self, id: EntryId, head: &Metadata, open: Option<&File>, now: SystemTime) {
        if self.uses.is_due(id, head, now) {
            open.map_or_else(|| uses::write(&self.paths, id, now), |file| _ = file.set_modified(now));
        }
    }
}
