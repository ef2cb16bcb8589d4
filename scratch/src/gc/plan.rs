//! The three rules: which spaces may go. Nothing here changes anything.

use std::time::SystemTime;

use super::{Options, Reason, Report, SpaceInfo};
use crate::Context;
use crate::fs::directory;
use crate::spaces::removal;

/// The first two rules. A time in the future, as after a clock was set back, is no age at all.
pub(super) fn by_age(space: &SpaceInfo, options: &Options, now: SystemTime) -> Option<Reason> {
    let age = now.duration_since(space.last_used?).ok()?;
    let is_unused = age >= options.unused_for;
    #[cfg(feature = "cache")]
    let is_unused = is_unused && !super::entries::keep_space(space, options, now);
    if is_unused {
        Some(Reason::Unused)
    } else {
        (space.orphaned && age >= options.orphaned_for).then_some(Reason::Orphaned)
    }
}

#[cfg_attr(not(feature = "cache"), allow(dead_code))]
pub(super) struct Plan {
    /// Measured, and least recently used first.
    pub(super) going: Vec<(SpaceInfo, Reason)>,
    pub(super) staying: Vec<SpaceInfo>,
    /// By how many bytes those are still over the size.
    pub(super) excess: u64,
}

pub(super) fn choose(mut spaces: Vec<SpaceInfo>, options: &Options, report: &mut Report) -> Plan {
    let now = Context::current().with_clock_offset(SystemTime::now());
    let mut is_free = |space: &SpaceInfo| match removal::is_held(&space.paths) {
        Ok(is_held) => !is_held,
        Err(error) => {
            report.fail(&space.path, error);
            false
        }
    };
    scratch_manifest::sort_by(&mut spaces, |left, right| left.last_used.cmp(&right.last_used));
    let mut chosen = Vec::new();
    let (mut candidates, mut staying) = (Vec::new(), Vec::new());
    // Entries can go one by one, so a space goes whole only for what else it holds.
    let (mut other_bytes, mut entry_bytes) = (0u128, 0u128);
    for mut space in spaces {
        let due = by_age(&space, options, now);
        let reason = due.filter(|_| is_free(&space));
        if reason.is_some() || options.max_size.is_some() {
            space.bytes = directory::size(&space.path);
        }
        if let Some(reason) = reason {
            chosen.push((space, reason));
            continue;
        }
        #[cfg(feature = "cache")]
        let (length, on_disk) = options.max_size.map_or((0, 0), |_| super::entries::sizes(&space));
        #[cfg(not(feature = "cache"))]
        let (length, on_disk) = (0, 0u64);
        let (others, entries) = (u128::from(space.bytes.saturating_sub(length)), u128::from(on_disk));
        (other_bytes, entry_bytes) = (other_bytes + others, entry_bytes + entries);
        if due.is_none() && others > 0 && space.last_used.is_some_and(|used| used <= now) {
            candidates.push((space, others, entries));
        } else {
            staying.push(space);
        }
    }
    let excess = |bytes: u128| options.max_size.map_or(0, |limit| bytes.saturating_sub(limit.into()));
    for (space, others, entries) in candidates {
        if excess(other_bytes) > 0 && is_free(&space) {
            (other_bytes, entry_bytes) = (other_bytes - others, entry_bytes - entries);
            chosen.push((space, Reason::OverSize));
        } else {
            staying.push(space);
        }
    }
    Plan { going: chosen, staying, excess: excess(other_bytes + entry_bytes).try_into().unwrap_or(u64::MAX) }
}
