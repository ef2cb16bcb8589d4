//! The preferences that are read while fills run, which become their inputs.
//!
//! A fill may hand its work to any thread or task. So it counts all that its context or its thread reads meanwhile.
//! One too many costs a miss when that preference changes, and one too few would give a wrong result.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::thread::{self, ThreadId};

use super::ContextId;
use crate::fs::locked;

/// A package's name, UUID and version, a key (empty for all of them), and the hash of what it held.
pub(crate) type PreferenceRead = (String, u128, String, Vec<String>, u64);

static RUNNING_FILLS: AtomicUsize = AtomicUsize::new(0);
/// Whether this process has used an artifact's override. Any later result may be made from that.
pub(crate) static HAS_USED_AN_OVERRIDE: AtomicBool = AtomicBool::new(false);
static CLOCK: AtomicU64 = AtomicU64::new(0);
static READS: Mutex<Vec<Noted>> = Mutex::new(Vec::new());

struct Noted {
    read: PreferenceRead,
    reader: (ContextId, ThreadId),
    /// The clock when it last happened.
    time: u64,
}

fn reader() -> (ContextId, ThreadId) {
    (ContextId::current(), thread::current().id())
}

#[cfg(feature = "load-preferences")]
#[inline]
pub(crate) fn note(read: impl FnOnce() -> PreferenceRead) {
    if RUNNING_FILLS.load(Ordering::SeqCst) > 0 {
        let (read, reader) = (read(), reader());
        let mut reads = locked(&READS);
        reads.retain(|noted| noted.reader != reader || noted.read != read);
        reads.push(Noted { read, reader, time: CLOCK.fetch_add(1, Ordering::SeqCst) });
    }
}

/// Lasts as long as one fill.
pub(crate) struct Recording {
    filler: (ContextId, ThreadId),
    began: u64,
}

impl Recording {
    pub(crate) fn begin() -> Self {
        RUNNING_FILLS.fetch_add(1, Ordering::SeqCst);
        Self { filler: reader(), began: CLOCK.load(Ordering::SeqCst) }
    }

    pub(crate) fn so_far(&self) -> Vec<PreferenceRead> {
        let (context, thread) = self.filler;
        let mut own = Vec::new();
        for Noted { read, reader, .. } in locked(&READS).iter().rev().take_while(|it| it.time >= self.began) {
            if (reader.0 == context || reader.1 == thread) && !own.contains(read) {
                own.push(read.clone());
            }
        }
        own
    }
}

impl Drop for Recording {
    fn drop(&mut self) {
        let mut reads = locked(&READS);
        if RUNNING_FILLS.fetch_sub(1, Ordering::SeqCst) == 1 {
            reads.clear();
        }
    }
}
