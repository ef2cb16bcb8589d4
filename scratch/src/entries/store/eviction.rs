//! Removing entries: on request, to fit a limit, and for a collection.

use std::time::SystemTime;

use scratch_manifest::is_absent;

use super::head::{self, Header};
use super::ledger::{self, Ledger};
pub(crate) use super::ledger::{Survey, SurveyedEntry};
use super::state::EntryStore;
use super::{results, uses};
use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::error::IoContext;
use crate::fs::{imp, lease};
use crate::{Error, Result};

/// Whoever holds its result keeps that until they let go.
pub(crate) fn forget(paths: &EntryPaths, id: EntryId) -> Result<()> {
    if Header::peek(&paths.head(id))?.is_some() {
        let mut ledger = Ledger::open(paths, false)?;
        if let Some((header, head)) = Header::peek(&paths.head(id))? {
            unlink(paths, id, ledger::size(&header, &head), ledger.as_mut())?;
        }
        save_after_removal(ledger);
    }
    results::sweep(paths, id);
    Ok(())
}

/// Removes an entry unless it is held, or was used since the survey. Says whether it did.
pub(crate) fn trim(paths: &EntryPaths, entry: &SurveyedEntry, is_dry_run: bool) -> Result<bool> {
    let mut ledger = if is_dry_run { None } else { Ledger::open(paths, false)? };
    let Some((header, head)) = Header::peek(&paths.head(entry.id))? else { return Ok(false) };
    if head::modified(&head) != entry.used || is_held(paths, entry.id, &header)? {
        return Ok(false);
    }
    if !is_dry_run {
        unlink(paths, entry.id, ledger::size(&header, &head), ledger.as_mut())?;
        save_after_removal(ledger);
        results::sweep(paths, entry.id);
    }
    Ok(true)
}

/// Removes the least recently used entries until the rest fit. Those that are held stay.
/// Returns the entries whose files are to be swept, which need not keep others from the ledger.
pub(super) fn fit(store: &EntryStore, ledger: &mut Ledger) -> Result<Vec<EntryId>> {
    let paths = &store.paths;
    let mut to_sweep =
        if ledger.is_outdated(SystemTime::now()) { ledger.recount(store)? } else { Vec::new() };
    let (mut count, mut bytes, mut missing, mut recounts) = (0, 0, 0, 0);
    while ledger.total > ledger.limit {
        // Many that are missing mean a cleaner, and a total that is too high.
        let Some((id, used)) = (missing * 8 <= ledger.queued()).then(|| ledger.pop()).flatten() else {
            // Others may have used all of one queue meanwhile. What a second leaves is held.
            if recounts == 2 {
                break;
            }
            to_sweep.extend(ledger.recount(store)?);
            (missing, recounts) = (0, recounts + 1);
            continue;
        };
        let Some((header, head)) = Header::peek(&paths.head(id))? else {
            missing += 1;
            continue;
        };
        if let Some(later) =
            store.unwritten_use(id).filter(|later| head::nanoseconds(*later) > ledger.counted.max(used))
        {
            uses::write(&paths.head(id), later.max(head::time_of(head::modified(&head))));
            continue;
        }
        if head::modified(&head) != used || is_held(paths, id, &header)? {
            continue;
        }
        let size = ledger::size(&header, &head);
        unlink(paths, id, size, Some(ledger))?;
        to_sweep.push(id);
        (count, bytes) = (count + 1, size.saturating_add(bytes));
    }
    if count > 0 {
        let entries = if count == 1 { "entry" } else { "entries" };
        log::info!(
            "evicted {count} least recently used {entries} of {bytes} bytes from {}, to fit its limit of {} bytes",
            paths.directory.parent().unwrap_or(&paths.directory).display(),
            ledger.limit
        );
    }
    Ok(to_sweep)
}

fn is_held(paths: &EntryPaths, id: EntryId, header: &Header) -> Result<bool> {
    lease::is_held(&paths.result_lease(id, header.generation))
}

fn unlink(paths: &EntryPaths, id: EntryId, size: u64, ledger: Option<&mut Ledger>) -> Result<()> {
    let head = paths.head(id);
    match imp::unlink(&head) {
        Err(error) if is_absent(&error) => {}
        removed => removed.cannot("remove", &head).map_err(Error::in_depot)?,
    }
    ledger.into_iter().for_each(|ledger| ledger.total = ledger.total.saturating_sub(size));
    Ok(())
}

/// The entry is gone either way, and the next count mends the total.
fn save_after_removal(ledger: Option<Ledger>) {
    if let Some(Err(error)) = ledger.map(|mut ledger| ledger.save()) {
        log::debug!("{error}");
    }
}
