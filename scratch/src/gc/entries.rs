//! Trimming the entries of spaces that stay.

use std::time::{Instant, SystemTime};

use super::listing::SpaceInfo;
use super::options::Options;
use super::report::{Item, Reason, Removal, Report};
use crate::Result;
use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::entries::store::survey::{self, SurveyedEntry};
use crate::entries::store::{eviction, head, results};
use crate::fs::directory;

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
    let now = SystemTime::now();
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
                        Ok(age) if age >= options.unused_for => {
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
