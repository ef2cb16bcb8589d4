//! When each entry was last used. That is the modification time of its head.

use std::collections::HashMap;
use std::fs::Metadata;
use std::sync::Mutex;
use std::time::{Duration, SystemTime};

use super::{EntryId, EntryPaths, RateLimit, head};
use crate::fs::{imp, locked};

/// However busy the process is, a head's time lags its last use by no more than this.
const MAX_LAG: Duration = Duration::from_secs(60 * 60);
const MAX_UNWRITTEN: usize = 200_000;
const PERIOD: Duration = Duration::from_millis(50);

#[derive(Default)]
pub(crate) struct Uses(Mutex<State>);

#[derive(Default)]
struct State {
    last: Option<EntryId>,
    /// Using one entry again and again says little that is new, and must not crowd out the others.
    repeats: RateLimit,
    others: RateLimit,
    unwritten: HashMap<EntryId, SystemTime>,
}

impl Uses {
    /// Whether to write down this use of an entry whose `head` is so. If not, it is kept for [`flush`](Self::flush).
    pub(super) fn is_due(&self, id: EntryId, head: &Metadata, now: SystemTime) -> bool {
        let State { last, repeats, others, unwritten } = &mut *locked(&self.0);
        let (limit, times) = if last.replace(id) == Some(id) { (repeats, 16) } else { (others, 256) };
        let lag = crate::usage::distance(now, head.modified().unwrap_or(now));
        if limit.permits(times, PERIOD, now) || lag > MAX_LAG {
            return true;
        }
        if unwritten.len() >= MAX_UNWRITTEN {
            unwritten.clear();
        }
        unwritten.insert(id, now);
        false
    }

    /// Writes down the uses that came too fast, so that this process's evictions respect them.
    pub(super) fn flush(&self, paths: &EntryPaths) {
        let unwritten = std::mem::take(&mut locked(&self.0).unwritten);
        for (id, time) in unwritten {
            if paths.head(id).metadata().is_ok_and(|it| head::modified(&it) < head::nanoseconds(time)) {
                write(paths, id, time);
            }
        }
    }
}

/// Where that is refused, as in a read-only depot, nothing is evicted either.
pub(super) fn write(paths: &EntryPaths, id: EntryId, time: SystemTime) {
    let _ = imp::open_to_set_times(&paths.head(id)).and_then(|file| file.set_modified(time));
}
