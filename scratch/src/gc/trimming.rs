//! Trimming the entries of spaces that stay.

use std::time::Instant;

use super::entries::kept_for;
use super::plan::Plan;
use super::{Item, Reason, Removal, SpaceInfo};
use crate::Result;
use crate::cache::store::survey::{self, SurveyedEntry};
use crate::cache::store::{eviction, head, results};
use crate::context::layout::entries::EntryId;

/// However slow the disk is, a short collection gets through a space's entries in this many runs.
const MAX_RUNS: usize = 16;
const MIN_ENTRIES: usize = 256;

impl Plan<'_> {
    /// Removes the unused entries after `last_entry`, and then the least recently used of all until the size is met.
    /// Returns the last one that it dealt with, if time ran out.
    pub(super) fn trim_entries(&mut self, last_entry: &str) -> Option<String> {
        let (spaces, after) =
            (std::mem::take(&mut self.staying), EntryId::in_name(last_entry).map(|it| it.0));
        let mut candidates = Vec::new();
        for space in spaces.iter().filter(|space| !space.paths.entries().directory.is_symlink()) {
            match self.remove_unused(space, after, &mut |entry| candidates.push((space, entry))) {
                Ok(None) => {}
                Ok(Some(EntryId(stop))) => return Some(format!("{stop:032x}")),
                Err(error) => self.report.fail(&space.path, error),
            }
        }
        scratch_manifest::sort_by(&mut candidates, |(_, left), (_, right)| left.used.cmp(&right.used));
        for (space, entry) in candidates {
            if self.excess > 0
                && let Err(error) = self.remove_entry(space, &entry, Reason::OverSize)
                && self.report.failed.iter().all(|failure| failure.path != space.path)
            {
                self.report.fail(&space.path, error);
            }
        }
        None
    }

    /// While the spaces are over the size, the entries that stay go to `offer`.
    fn remove_unused(
        &mut self,
        space: &SpaceInfo,
        after: Option<EntryId>,
        offer: &mut dyn FnMut(SurveyedEntry),
    ) -> Result<Option<EntryId>> {
        let paths = space.paths.entries();
        let all = survey::list(&paths)?;
        for (count, listed) in all.iter().filter(|listed| Some(listed.id) > after).enumerate() {
            if !self.options.dry_run && (listed.is_claimed || listed.has_folder) {
                results::tidy(&paths, listed.id);
            }
            if let Some(entry) = listed.measure(&paths)? {
                match self.now.duration_since(head::time_of(entry.used)) {
                    Ok(age) if age >= kept_for(&paths, entry.id, self.options) => {
                        self.remove_entry(space, &entry, Reason::Unused)?;
                    }
                    Ok(_) if self.excess > 0 => offer(entry),
                    _ => {}
                }
            }
            if count >= MIN_ENTRIES.max(all.len() / MAX_RUNS)
                && self.deadline.is_some_and(|it| Instant::now() >= it)
            {
                return Ok(Some(listed.id));
            }
        }
        Ok(None)
    }

    /// The report has one line for each space and reason.
    fn remove_entry(&mut self, space: &SpaceInfo, entry: &SurveyedEntry, reason: Reason) -> Result<()> {
        if !eviction::trim(&space.paths.entries(), entry, self.options.dry_run)? {
            return Ok(());
        }
        self.excess = self.excess.saturating_sub(entry.bytes);
        match self.report.removed.iter_mut().rfind(|it| it.reason == reason && it.path == space.path) {
            Some(Removal { item: Item::Entries { count, .. }, bytes, .. }) => {
                (*count, *bytes) = (*count + 1, bytes.saturating_add(entry.bytes));
            }
            _ => {
                let SpaceInfo { package, uuid, key, path, .. } = space.clone();
                let removal = Removal::new(Item::Entries { package, uuid, key, count: 1 }, &path, reason);
                self.report.removed.push(Removal { bytes: entry.bytes, ..removal });
            }
        }
        Ok(())
    }
}
