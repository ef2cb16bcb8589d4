//! Trimming the entries of spaces that stay.

use std::time::{Duration, Instant, SystemTime};

use super::listing::SpaceInfo;
use super::options::Options;
use super::report::{Item, Reason, Removal, Report};
use crate::cache::store::head::{self, Facts};
use crate::cache::store::survey::{self, SurveyedEntry};
use crate::cache::store::{eviction, results};
use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::fs::directory;
use crate::usage::LIFETIME;
use crate::{Context, Result};

/// However slow the disk is, a short collection gets through a space's entries in this many runs.
const MAX_RUNS: usize = 16;
const MIN_ENTRIES: usize = 256;

/// The part of one space that a short collection has time for.
#[derive(Clone, Copy)]
pub(super) struct Slice {
    pub(super) after: Option<EntryId>,
    pub(super) deadline: Instant,
}

/// The summed length of the files of a space's entries, and the disk that they take.
pub(super) fn sizes(space: &SpaceInfo) -> (u64, u64) {
    let paths = EntryPaths::in_space(&space.path);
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
    let paths = EntryPaths::in_space(&space.path);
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

/// The entries of one space, and what has gone of them.
struct Trimming<'a> {
    space: &'a SpaceInfo,
    paths: EntryPaths,
    /// For each of the two reasons, how many entries and bytes.
    gone: [(Reason, usize, u64); 2],
}

impl Trimming<'_> {
    /// Returns the bytes that went.
    fn remove(&mut self, entry: &SurveyedEntry, reason: Reason, options: &Options) -> Result<u64> {
        if !eviction::trim(&self.paths, entry, options.dry_run)? {
            return Ok(0);
        }
        for (_, count, bytes) in self.gone.iter_mut().filter(|(listed, ..)| *listed == reason) {
            (*count, *bytes) = (*count + 1, bytes.saturating_add(entry.bytes));
        }
        Ok(entry.bytes)
    }
}

/// Removes unused entries, and then the least recently used of all until `excess` bytes are gone.
/// Returns the last entry that it dealt with, if the time of a `slice` ran out.
pub(super) fn trim(
    spaces: &[SpaceInfo],
    options: &Options,
    mut excess: u64,
    slice: Option<Slice>,
    report: &mut Report,
) -> Option<EntryId> {
    let now = Context::current().with_clock_offset(SystemTime::now());
    let (mut trimmings, mut stop) = (Vec::new(), None);
    let mut candidates: Vec<(usize, SurveyedEntry)> = Vec::new();
    for space in spaces {
        let paths = EntryPaths::in_space(&space.path);
        if !paths.directory.symlink_metadata().is_ok_and(|found| found.is_dir()) {
            continue;
        }
        let gone = [(Reason::Unused, 0, 0), (Reason::OverSize, 0, 0)];
        let mut trimming = Trimming { space, paths, gone };
        let mut go_through = || {
            let all = survey::list(&trimming.paths)?;
            let rest = all.iter().filter(|listed| Some(listed.id) > slice.and_then(|slice| slice.after));
            for (count, listed) in rest.enumerate() {
                if !options.dry_run && (listed.is_claimed || listed.has_folder) {
                    results::tidy(&trimming.paths, listed.id);
                }
                if let Some(entry) = listed.measure(&trimming.paths)? {
                    match now.duration_since(head::time_of(entry.used)) {
                        Ok(age) if age >= kept_for(&trimming.paths, entry.id, options) => {
                            excess =
                                excess.saturating_sub(trimming.remove(&entry, Reason::Unused, options)?);
                        }
                        Ok(_) if excess > 0 => candidates.push((trimmings.len(), entry)),
                        _ => {}
                    }
                }
                if count >= MIN_ENTRIES.max(all.len() / MAX_RUNS)
                    && slice.is_some_and(|it| Instant::now() >= it.deadline)
                {
                    stop = Some(listed.id);
                    break;
                }
            }
            Ok(())
        };
        go_through().unwrap_or_else(|error| report.fail(&space.path, error));
        trimmings.push(trimming);
    }
    scratch_manifest::sort_by(&mut candidates, |(_, left), (_, right)| left.used.cmp(&right.used));
    for (index, entry) in candidates {
        if excess == 0 {
            break;
        }
        match trimmings[index].remove(&entry, Reason::OverSize, options) {
            Ok(bytes) => excess = excess.saturating_sub(bytes),
            Err(error) if report.failed.iter().all(|failure| failure.path != trimmings[index].space.path) => {
                report.fail(&trimmings[index].space.path, error);
            }
            Err(_) => {}
        }
    }
    for Trimming { space, gone, .. } in trimmings {
        for (reason, count, bytes) in gone.into_iter().filter(|(_, count, _)| *count > 0) {
            let item = Item::Entries {
                package: space.package.clone(),
                uuid: space.uuid,
                key: space.key.clone(),
                count,
            };
            report.removed.push(Removal { item, path: space.path.clone(), reason, bytes });
        }
    }
    stop
}
