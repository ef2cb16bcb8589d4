//! When each entry was last used. That is the modification time of its head.

use std::collections::HashMap;
use std::path::Path;
use std::time::{Duration, SystemTime};

use super::rate_limit::{BURST, RateLimit};
use crate::context::layout::entries::EntryId;
use crate::fs::imp;

/// However busy the process is, a head's time lags its last use by no more than this.
const MAX_LAG: Duration = Duration::from_secs(60 * 60);
const MAX_UNWRITTEN: usize = 200_000;
/// Using one entry again and again says little that is new, so it is written this many times more rarely.
const REPEAT_COST: usize = 16;

pub(super) struct Uses {
    rate: RateLimit,
    last_written: Option<EntryId>,
    /// Those that came too fast to be written. This process's own evictions still respect them.
    unwritten: HashMap<u64, SystemTime>,
}

impl Uses {
    pub(super) fn new() -> Self {
        Self { rate: RateLimit::new(), last_written: None, unwritten: HashMap::new() }
    }

    /// Notes a use of an entry whose head says `recorded`, and says whether to [`write`] it.
    pub(super) fn note(&mut self, id: EntryId, recorded: SystemTime, now: SystemTime) -> bool {
        // Repeats leave half of a burst to the other entries.
        let is_repeat = self.last_written == Some(id);
        let (needed, cost) = if is_repeat { (BURST as usize / 2, REPEAT_COST) } else { (1, 1) };
        if self.rate.permits(needed) {
            self.rate.spend(cost);
            self.last_written = Some(id);
            return true;
        }
        if self.unwritten.len() >= MAX_UNWRITTEN {
            self.unwritten.clear();
        }
        self.unwritten.insert(id.0 as u64, now);
        now.duration_since(recorded).is_ok_and(|lag| lag > MAX_LAG)
    }

    pub(super) fn unwritten(&self, id: EntryId) -> Option<SystemTime> {
        self.unwritten.get(&(id.0 as u64)).copied()
    }
}

/// Where that is refused, as in a read-only depot, nothing is evicted either.
pub(super) fn write(head: &Path, time: SystemTime) {
    let _ = imp::open_to_set_times(head).and_then(|file| file.set_modified(time));
}
