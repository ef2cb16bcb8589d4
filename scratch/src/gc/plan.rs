//! What a collection will remove, by the three rules, and carrying that out.

use std::path::PathBuf;
use std::time::{Instant, SystemTime};

use super::{Item, Options, Progress, Reason, Removal, Report, SpaceInfo};
use crate::fs::{directory, remove};
use crate::spaces::removal;
use crate::usage::Record;
use crate::{Context, Result};

/// Removes something, and says whether it was still due.
type Remove = Box<dyn FnOnce() -> Result<bool>>;

pub(super) struct Plan<'a> {
    pub(super) options: &'a Options,
    pub(super) report: Report,
    pub(super) now: SystemTime,
    /// What is not removed by then is trash for the next collection. With one, nothing is measured.
    pub(super) deadline: Option<Instant>,
    steps: Vec<(Removal, Remove)>,
    /// The spaces whose entries may go one by one.
    pub(super) staying: Vec<SpaceInfo>,
    /// By how many bytes those are still over the size.
    pub(super) excess: u64,
}

impl<'a> Plan<'a> {
    pub(super) fn new(options: &'a Options, deadline: Option<Instant>) -> Self {
        let now = Context::current().with_clock_offset(SystemTime::now());
        let (report, steps, staying) = Default::default();
        Self { options, report, now, deadline, steps, staying, excess: 0 }
    }

    pub(super) fn add(&mut self, removal: Removal, remove: Remove) {
        let bytes = if self.deadline.is_some() { 0 } else { directory::size(&removal.path) };
        self.steps.push((Removal { bytes, ..removal }, remove));
    }

    pub(super) fn add_leftovers(&mut self, paths: Vec<PathBuf>) {
        for (path, deadline) in paths.into_iter().zip(std::iter::repeat(self.deadline)) {
            let removal = Removal::new(Item::Leftover, &path, Reason::Interrupted);
            self.add(removal, Box::new(move || remove::tree_until(&path, deadline)));
        }
    }

    pub(super) fn add_spaces(&mut self, mut spaces: Vec<SpaceInfo>) {
        scratch_manifest::sort_by(&mut spaces, |left, right| left.last_used.cmp(&right.last_used));
        let mut candidates = Vec::new();
        // Entries can go one by one, so a space goes whole only for what else it holds.
        let (mut other_bytes, mut entry_bytes) = (0u128, 0u128);
        for space in spaces {
            let reason = self.by_age(&space);
            if reason.is_some_and(|reason| self.add_unless_held(&space, reason)) {
                continue;
            }
            let [others, entries] = self.options.max_size.map_or([0; 2], |_| sizes(&space)).map(u128::from);
            (other_bytes, entry_bytes) = (other_bytes + others, entry_bytes + entries);
            let may_go = reason.is_none() && others > 0 && space.last_used.is_some_and(|it| it <= self.now);
            candidates.push((space, may_go.then_some((others, entries))));
        }
        let limit = self.options.max_size.map_or(u128::MAX, u128::from);
        for (space, sizes) in candidates {
            match sizes.filter(|_| other_bytes > limit && self.add_unless_held(&space, Reason::OverSize)) {
                Some((others, entries)) => {
                    (other_bytes, entry_bytes) = (other_bytes - others, entry_bytes - entries)
                }
                None => self.staying.push(space),
            }
        }
        self.excess = (other_bytes + entry_bytes).saturating_sub(limit).try_into().unwrap_or(u64::MAX);
    }

    /// The first two rules. A time in the future, as after a clock was set back, is no age at all.
    fn by_age(&self, space: &SpaceInfo) -> Option<Reason> {
        let age = self.now.duration_since(space.last_used?).ok()?;
        let is_unused = age >= self.options.unused_for;
        #[cfg(feature = "cache")]
        let is_unused = is_unused && !super::entries::keep_space(space, self.options, self.now);
        let is_orphaned = space.orphaned && age >= self.options.orphaned_for;
        is_unused.then_some(Reason::Unused).or(is_orphaned.then_some(Reason::Orphaned))
    }

    fn add_unless_held(&mut self, space: &SpaceInfo, reason: Reason) -> bool {
        if removal::is_held(&space.paths).map_err(|error| self.report.fail(&space.path, error)) != Ok(false) {
            return false;
        }
        let SpaceInfo { package, uuid, key, path, paths, last_used, .. } = space.clone();
        let removal =
            Removal { last_used, ..Removal::new(Item::Space { package, uuid, key }, &path, reason) };
        let is_as_planned =
            move || Record::read_if_sound(&paths.record()).map(|it| it.last_use()) == last_used;
        let (paths, deadline) = (space.paths.clone(), self.deadline);
        self.add(removal, Box::new(move || removal::unless_held(&paths, &is_as_planned, deadline)));
        true
    }

    /// Leaves the entries to the caller.
    pub(super) fn carry_out(&mut self, progress: &mut dyn FnMut(Progress)) {
        let total = self.steps.len();
        for (done, (removal, remove)) in (1..).zip(self.steps.drain(..)) {
            match if self.options.dry_run { Ok(true) } else { remove() } {
                Ok(is_removed) => self.report.removed.extend(is_removed.then_some(removal)),
                Err(error) => self.report.fail(removal.path, error),
            }
            progress(Progress { done, total });
        }
    }
}

/// The length of a space's other files, and the disk that its entries take.
fn sizes(space: &SpaceInfo) -> [u64; 2] {
    #[cfg(feature = "cache")]
    let (length, on_disk) = super::entries::sizes(space);
    #[cfg(not(feature = "cache"))]
    let (length, on_disk) = (0, 0);
    [directory::size(&space.path).saturating_sub(length), on_disk]
}
