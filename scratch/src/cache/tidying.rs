//! Removing the results that nobody will ask for again, after a fill.

use std::sync::atomic::Ordering;
use std::time::{Duration, SystemTime};

use super::store::{EntryId, EntryPaths, EntryStore, Summary, eviction, head, results, survey};
use crate::error::tolerate;
use crate::fs::{draft, locked};
use crate::usage::{DAY, LIFETIME};
use crate::{Context, Space};

/// The entry `id` has just been stored, with the summary `new`.
pub(super) fn after_fill(space: &Space, context: &Context, id: EntryId, new: &Summary, is_new_build: bool) {
    let (store, now) = (EntryStore::of(space), context.with_clock_offset(SystemTime::now()));
    let period = new.keep_for.map_or(DAY, Duration::from_nanos).min(DAY);
    let may_collect = locked(&store.collections).permits(1, period.min(DAY / 24), now);
    may_collect.then(|| space.collect_if_due(context));
    // The depot's collection never sees a directory of the caller's, and comes too seldom for a short `keep_for`.
    let is_left_to_us = period < DAY || space.paths().is_callers;
    let collects = may_collect && is_left_to_us && is_due(&store.paths, context, now, period);
    let replaces_a_build = is_new_build && !store.has_removed_earlier_builds.swap(true, Ordering::Relaxed);
    if !collects && !replaces_a_build {
        return;
    }
    results::sweep_unfinished(&store.paths);
    tolerate(survey::read_all(&store.paths, &mut |entry, other| {
        let kept_for = other.keep_for.map_or(LIFETIME, Duration::from_nanos);
        let has_expired = now.duration_since(head::time_of(entry.used)).is_ok_and(|age| age >= kept_for);
        let is_replaced = other.program == new.program && other.build != new.build;
        if entry.id != id && ((collects && has_expired) || (replaces_a_build && is_replaced)) {
            tolerate(eviction::remove_if(&store.paths, entry.id, &|now| Ok(*now == entry)).map(drop));
        }
    }));
}

/// True for one process in each `period`.
fn is_due(paths: &EntryPaths, context: &Context, now: SystemTime, period: Duration) -> bool {
    let last = paths.last_collection().metadata().and_then(|mark| mark.modified());
    context.environment().switch("SCRATCH_AUTO_GC", true)
        && !last.is_ok_and(|last| crate::usage::distance(now, last) < period)
        && draft::write_unsynced(&paths.last_collection(), "").is_ok()
}
