//! Trimming the entries of spaces that stay.

use std::time::{Duration, Instant, SystemTime};

use super::listing::SpaceInfo;
use super::options::Options;
use super::report::{Item, Reason, Removal, Report};
use crate::Result;
use crate::context::layout::entries::EntryPaths;
use crate::entries::store::entry_lock::EntryLock;
use crate::entries::store::eviction::{self, Survey, SurveyedEntry};
use crate::entries::store::{head, results};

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
pub(super) fn trim(
    spaces: &[SpaceInfo],
    options: &Options,
    mut excess: u64,
    deadline: Option<Instant>,
    report: &mut Report,
) {
    let now = SystemTime::now();
    let is_late = || deadline.is_some_and(|deadline| Instant::now() >= deadline);
    let age = |entry: &SurveyedEntry| now.duration_since(head::time_of(entry.used)).ok();
    let mut trimmings = Vec::new();
    let mut candidates: Vec<(usize, SurveyedEntry)> = Vec::new();
    for space in spaces {
        let paths = EntryPaths::in_space(&space.path);
        if !paths.directory.symlink_metadata().is_ok_and(|found| found.is_dir()) {
            continue;
        }
        let gone = [(Reason::Unused, 0, 0), (Reason::OverSize, 0, 0)];
        let mut trimming = Trimming { space, paths, gone };
        let mut go_through = || {
            let survey = Survey::until(&trimming.paths, &is_late)?;
            for entry in survey.entries {
                match age(&entry) {
                    Some(age) if age >= options.unused_for && !is_very_late(deadline) => {
                        excess = excess.saturating_sub(trimming.remove(&entry, Reason::Unused, options)?);
                    }
                    Some(_) if excess > 0 => candidates.push((trimmings.len(), entry)),
                    _ => {}
                }
            }
            if !options.dry_run {
                let in_time = |_: &&_| !is_very_late(deadline);
                survey
                    .claimed
                    .iter()
                    .take_while(in_time)
                    .for_each(|id| EntryLock::tidy(&trimming.paths, *id));
                survey
                    .with_files
                    .iter()
                    .take_while(in_time)
                    .for_each(|id| results::sweep(&trimming.paths, *id));
            }
            Ok(())
        };
        go_through().unwrap_or_else(|error| report.fail(&space.path, error));
        trimmings.push(trimming);
    }
    candidates.sort_unstable_by_key(|(_, entry)| entry.used);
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
}

/// A survey that used up the time must still lead to removals, or no run would ever get anywhere.
fn is_very_late(deadline: Option<Instant>) -> bool {
    deadline.is_some_and(|deadline| Instant::now() >= deadline + Duration::from_millis(50))
}
