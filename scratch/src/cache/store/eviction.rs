//! Removing entries: on request, to fit a limit, and for a collection.

use super::ledger::Ledger;
use super::{EntryId, EntryPaths, EntryStore, SurveyedEntry, head, results};
use crate::error::IoContext;
use crate::fs::{imp, lease};
use crate::usage::DAY;
use crate::{Error, Result};

/// Removes an entry unless it is held, or was used since the survey. Says whether it did.
pub(crate) fn trim(paths: &EntryPaths, entry: &SurveyedEntry, is_dry_run: bool) -> Result<bool> {
    let may_go = |now: &SurveyedEntry| Ok(now.used == entry.used && !is_held(paths, now)?);
    let would_go = || SurveyedEntry::current(paths, entry.id)?.as_ref().map_or(Ok(false), may_go);
    if is_dry_run { would_go() } else { remove_if(paths, entry.id, &may_go) }
}

type Condition<'a> = &'a dyn Fn(&SurveyedEntry) -> Result<bool>;

/// Says whether it did. Whoever holds the result keeps its files until they let go.
pub(crate) fn remove_if(paths: &EntryPaths, id: EntryId, may_go: Condition<'_>) -> Result<bool> {
    let entry = SurveyedEntry::current(paths, id)?;
    let is_removed = entry.as_ref().map_or(Ok(false), may_go)? && unlink(paths, id)?;
    if let Some(entry) = entry.filter(|_| is_removed) {
        let _ = Ledger::open(paths, [entry.bytes, 0], None);
    }
    results::sweep(paths, id);
    Ok(is_removed)
}

/// Books that an entry went from one of these `sizes` to the other, and evicts to fit a `limit`.
pub(super) fn make_room(store: &EntryStore, mut sizes: [u64; 2], limit: Option<u64>) -> Result<()> {
    const ROUNDS: usize = 4;
    for _ in 0..ROUNDS {
        let ledger = Ledger::open(&store.paths, std::mem::take(&mut sizes), limit)?;
        let Some(ledger) = ledger.filter(|_| limit.is_some()) else { break };
        evict(store, ledger)?.into_iter().for_each(|id| results::sweep(&store.paths, id));
        // Others may have left their evictions to this call.
        if !store.paths.late_changes().exists() {
            break;
        }
    }
    Ok(())
}

/// Removes the least recently used entries until the rest fit. Those that are held stay.
/// Returns the entries whose files are to be swept, which need not keep others from the ledger.
fn evict(EntryStore { paths, uses, .. }: &EntryStore, mut ledger: Ledger) -> Result<Vec<EntryId>> {
    // Kills and cleaners let the total drift.
    let is_recent = head::time_of(ledger.counted).elapsed().is_ok_and(|age| age < DAY);
    if is_recent && ledger.total <= ledger.limit {
        return Ok(Vec::new());
    }
    uses.flush(paths);
    let mut to_sweep = if is_recent { Vec::new() } else { ledger.recount(paths)? };
    let (mut count, mut bytes, mut missing, mut recounts) = (0, 0, 0, 0);
    while ledger.total > ledger.limit {
        // Many that are missing mean a cleaner, and a total that is too high.
        let is_trusted = ledger.queue.start + missing * 8 <= ledger.queue.end;
        let Some((id, used)) = is_trusted.then(|| ledger.pop()).flatten() else {
            // Others may have used all of one queue meanwhile. What a second leaves is held.
            if recounts == 2 {
                break;
            }
            to_sweep.extend(ledger.recount(paths)?);
            (missing, recounts) = (0, recounts + 1);
            continue;
        };
        match SurveyedEntry::current(paths, id)? {
            None => missing += 1,
            Some(entry) if entry.used != used || is_held(paths, &entry)? => {}
            Some(entry) => {
                unlink(paths, id)?;
                ledger.total = ledger.total.saturating_sub(entry.bytes);
                to_sweep.push(id);
                (count, bytes) = (count + 1, entry.bytes.saturating_add(bytes));
            }
        }
    }
    if count > 0 {
        let evicted = format!("{count} least recently used {}", if count == 1 { "entry" } else { "entries" });
        let (space, limit) = (paths.directory.parent().unwrap_or(&paths.directory).display(), ledger.limit);
        log::info!("evicted {evicted} of {bytes} bytes from {space}, to fit its limit of {limit} bytes");
    }
    Ok(to_sweep)
}

fn is_held(paths: &EntryPaths, entry: &SurveyedEntry) -> Result<bool> {
    lease::is_held(&paths.of_fill(entry.id, entry.header.generation, EntryPaths::LEASE))
}

/// Says whether the head was still there.
fn unlink(paths: &EntryPaths, id: EntryId) -> Result<bool> {
    let head = paths.head(id);
    match imp::unlink(&head) {
        Err(error) if scratch_manifest::is_absent(&error) => Ok(false),
        removed => removed.map(|()| true).cannot("remove", &head).map_err(Error::in_depot),
    }
}
