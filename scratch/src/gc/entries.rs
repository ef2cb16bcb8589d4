//! Trimming the entries of spaces that stay.

use std::time::{Duration, Instant, SystemTime};

use super::listing::SpaceInfo;
use super::options::Options;
use super::plan::Plan;
use super::report::{Item, Reason, Removal};
use crate::Result;
use crate::cache::store::head::{self, Facts};
use crate::cache::store::survey::{self, SurveyedEntry};
use crate::cache::store::{eviction, results};
use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::fs::directory;
use crate::usage::LIFETIME;

/// However slow the disk is, a short collection gets through a space's entries in this many runs.
const MAX_RUNS: usize = 16;
const MIN_ENTRIES: usize = 256;

/// The summed length of the files of a space's entries, and the disk that they take.
pub(super) fn sizes(space: &SpaceInfo) -> (u64, u64) {
    let paths = space.paths.entries();
    let listed = survey::list(&paths).unwrap_or_default();
    let on_disk = listed.iter().filter_map(|listed| listed.measure(&paths).ok()?).map(|entry| entry.bytes);
    (directory::size(&paths.directory), on_disk.fold(0, u64::saturating_add))
}

/// Its `keep_for`, unless the collection was asked for less than that and less than is usual.
fn kept_for(paths: &EntryPaths, id: EntryId, options: &Options) -> Duration {
    let own = Facts::read(&paths.head(id), id).ok().flatten().and_then(|(facts, _)| facts.keep_for);
    match own.map(Duration::from_nanos) {
        Some(own) if options.unused_for >= LIFETIME => own,
        own => own.unwrap_or(Duration::MAX).min(options.unused_for),
    }
}

/// Whether a `keep_for` asks for one of the space's entries to outlast the usual time.
pub(super) fn keep_space(space: &SpaceInfo, options: &Options, now: SystemTime) -> bool {
    let paths = space.paths.entries();
    let is_kept = |entry: SurveyedEntry| {
        let kept_for = kept_for(&paths, entry.id, options);
        kept_for > options.unused_for
            && now.duration_since(head::time_of(entry.used)).is_ok_and(|age| age < kept_for)
    };
    survey::list(&paths)
        .unwrap_or_default()
        .iter()
        .filter_map(|listed| listed.measure(&paths).ok()?)
        .any(is_kept)
}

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
