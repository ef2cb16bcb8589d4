//! Removing the results that nobody will ask for again, after a fill.

use std::time::{Duration, SystemTime};

use super::store::head::{self, Facts};
use super::store::state::EntryStore;
use super::store::{eviction, survey};
use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::fs::draft;
use crate::usage::{DAY, LIFETIME};
use crate::{Context, Result, Space};

/// `filled` has just been stored, with these `facts`.
pub(super) fn after_fill(
    space: &Space,
    context: &Context,
    filled: EntryId,
    facts: &Facts,
    is_new_build: bool,
) {
    let (store, now) = (space.entries_state(EntryStore::of), context.with_clock_offset(SystemTime::now()));
    let period = facts.keep_for.map_or(DAY, Duration::from_nanos).min(DAY);
    let may_be_due = store.may_be_time_to_collect(now, period.min(DAY / 24));
    if may_be_due {
        space.collect_if_due(context);
    }
    // The depot's collection never sees a directory of the caller's, and comes too seldom for a short `keep_for`.
    let collects = may_be_due
        && (period < DAY || space.paths().is_callers)
        && take_turn(&store.paths, context, now, period);
    let replaces_a_build = is_new_build && store.is_first_fill_of_a_build();
    if !collects && !replaces_a_build {
        return;
    }
    let may_go = |other: &Facts, used| {
        (replaces_a_build && other.program == facts.program && other.build != facts.build)
            || (collects && other.has_expired(used, now, LIFETIME))
    };
    crate::error::tolerate(remove_each(&store.paths, filled, &may_go));
}

fn take_turn(paths: &EntryPaths, context: &Context, now: SystemTime, period: Duration) -> bool {
    let last = paths.last_collection().metadata().and_then(|mark| mark.modified());
    context.environment().switch("SCRATCH_AUTO_GC", true)
        && !last.is_ok_and(|last| now.duration_since(last).unwrap_or_else(|ahead| ahead.duration()) < period)
        && draft::write_unsynced(&paths.last_collection(), "").is_ok()
}

fn remove_each(paths: &EntryPaths, except: EntryId, may_go: &dyn Fn(&Facts, u64) -> bool) -> Result<()> {
    for survey::Listed { id, .. } in survey::list(paths)?.into_iter().filter(|listed| listed.id != except) {
        if let Some((facts, file)) = Facts::read(&paths.head(id), id)?
            && may_go(&facts, head::modified(&file))
        {
            eviction::remove_if(paths, id, &|header, used| {
                Ok(*header == facts.header && used == head::modified(&file))
            })?;
        }
    }
    Ok(())
}
