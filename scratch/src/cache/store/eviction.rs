//! Removing entries: on request, to fit a limit, and for a collection.

use std::time::{Instant, SystemTime};

use scratch_manifest::is_absent;

use super::head::{self, Header};
use super::ledger::{Access, Ledger};
use super::order::RunningFills;
use super::state::EntryStore;
use super::survey::SurveyedEntry;
use super::{results, uses};
use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::error::IoContext;
use crate::fs::{imp, lease};
use crate::{Error, Result};

/// The ledger around one change of a head.
pub(super) struct Account<'a> {
    paths: &'a EntryPaths,
    access: Access,
}

impl<'a> Account<'a> {
    pub(super) fn open(paths: &'a EntryPaths, has_limit: bool) -> Result<Self> {
        Ok(Self { paths, access: Ledger::open(paths, has_limit).map_err(Error::in_depot)? })
    }

    pub(super) fn replace(&mut self, before: u64, after: u64) {
        match &mut self.access {
            Access::Locked(ledger) => {
                ledger.total = ledger.total.saturating_sub(before).saturating_add(after)
            }
            Access::Busy => Ledger::put_off(self.paths, after.wrapping_sub(before) as i64),
            Access::Absent => {}
        }
    }

    /// Evicts to fit a limit, if one is given. The head has changed by now, so nothing here fails the call.
    pub(super) fn settle(mut self, limit: Option<(&EntryStore, u64)>) {
        const ROUNDS: usize = 4;
        for _ in 0..ROUNDS {
            let Access::Locked(mut ledger) = self.access else { return };
            ledger.limit = limit.map_or(ledger.limit, |(_, limit)| limit);
            let to_sweep = limit.map_or(Ok(Vec::new()), |(store, _)| fit(store, &mut ledger));
            let saved = ledger.save();
            drop(ledger);
            match to_sweep.and_then(|to_sweep| saved.map(|()| to_sweep)) {
                Ok(to_sweep) => to_sweep.into_iter().for_each(|id| results::sweep(self.paths, id)),
                Err(error) => log::warn!("the space may be over its limit: {error}"),
            }
            // Others may have left their evictions to this call.
            if limit.is_none() || !self.paths.late_changes().exists() {
                return;
            }
            self.access = Ledger::open(self.paths, false).unwrap_or(Access::Busy);
        }
    }
}

/// No fill that has begun can store it afterwards. Whoever holds its result keeps that until they let go.
pub(crate) fn forget(paths: &EntryPaths, id: EntryId) -> Result<()> {
    RunningFills::now(paths, id)?.overtake()?;
    remove_if(paths, id, &|_, _| Ok(true)).map(drop)
}

/// Removes an entry unless it is held, or was used since the survey. Says whether it did.
pub(crate) fn trim(paths: &EntryPaths, entry: &SurveyedEntry, is_dry_run: bool) -> Result<bool> {
    let may_go = |header: &Header, used| Ok(used == entry.used && !is_held(paths, entry.id, header)?);
    if !is_dry_run {
        return remove_if(paths, entry.id, &may_go);
    }
    Header::peek(&paths.head(entry.id))?
        .map_or(Ok(false), |(header, file)| may_go(&header, head::modified(&file)))
}

/// `may_go` is given the header and the last use.
pub(crate) fn remove_if(
    paths: &EntryPaths,
    id: EntryId,
    may_go: &dyn Fn(&Header, u64) -> Result<bool>,
) -> Result<bool> {
    let mut is_removed = false;
    if let Some((header, file)) = Header::peek(&paths.head(id))?
        && may_go(&header, head::modified(&file))?
    {
        let mut account = Account::open(paths, false)?;
        is_removed = unlink(paths, id)?;
        account.replace(if is_removed { header.size(file.len()) } else { 0 }, 0);
        account.settle(None);
    }
    results::sweep(paths, id);
    Ok(is_removed)
}

/// Removes the least recently used entries until the rest fit. Those that are held stay.
/// Returns the entries whose files are to be swept, which need not keep others from the ledger.
fn fit(store: &EntryStore, ledger: &mut Ledger) -> Result<Vec<EntryId>> {
    let paths = &store.paths;
    let mut to_sweep =
        if ledger.is_outdated(SystemTime::now()) { ledger.recount(store)? } else { Vec::new() };
    let started = Instant::now();
    let (mut count, mut bytes, mut missing, mut recounts) = (0, 0, 0, 0);
    while ledger.total > ledger.limit {
        // Many that are missing mean a cleaner, and a total that is too high.
        let Some((id, used)) = (missing * 8 <= ledger.queued()).then(|| ledger.pop()).flatten() else {
            // Others may have used all of one queue meanwhile. What a second leaves is held.
            if recounts == 2 {
                store.note_all_held(ledger.total, started.elapsed());
            }
            if recounts == 2 || store.is_all_held(ledger.total) {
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
        let size = header.size(head.len());
        unlink(paths, id)?;
        ledger.total = ledger.total.saturating_sub(size);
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
    lease::is_held(&paths.of_fill(id, header.generation, EntryPaths::LEASE))
}

/// Says whether the head was still there.
fn unlink(paths: &EntryPaths, id: EntryId) -> Result<bool> {
    let head = paths.head(id);
    match imp::unlink(&head) {
        Err(error) if is_absent(&error) => Ok(false),
        removed => removed.map(|()| true).cannot("remove", &head).map_err(Error::in_depot),
    }
}
