//! Carrying a collection out.

use std::path::PathBuf;
use std::time::{Instant, SystemTime};

use super::listing::share_name;
use super::report::settle;
use super::{Item, Options, Progress, Reason, Removal, Report, SpaceInfo, plan};
use crate::context::layout::{self, SpacesRoot};
use crate::error::tolerate;
use crate::fs::{directory, remove};
use crate::spaces::removal;
use crate::spaces::scan::{self, Found};
use crate::usage::{self, Presence, Reading, Record};
use crate::{Context, Result};

pub(super) fn everything(
    context: &Context,
    options: &Options,
    progress: &mut dyn FnMut(Progress),
) -> Result<Report> {
    let root = context.spaces()?;
    let mut report = Report::default();
    let (spaces, trash) = survey(&root, options.dry_run, &mut report)?;
    let planned = plan::choose(spaces, options, &mut report);
    let removals = planned.going.len();
    #[cfg(feature = "artifacts")]
    let artifacts = super::artifacts::Plan::make(context, options, &mut report);
    #[cfg(feature = "artifacts")]
    let (trash, removals) = ([trash, artifacts.leftovers.clone()].concat(), removals + artifacts.removals());

    let total = trash.len() + removals;
    let mut steps = (1..=total).map(|done| Progress { done, total });
    for path in trash {
        let bytes = directory::size(&path);
        let outcome = if options.dry_run { Ok(true) } else { remove::tree_until(&path, None) };
        settle(
            &mut report,
            outcome,
            Removal { item: Item::Leftover, path, reason: Reason::Interrupted, bytes },
        );
        steps.next().into_iter().for_each(&mut *progress);
    }
    for (space, reason) in planned.going {
        let outcome = if options.dry_run { Ok(true) } else { remove_space(&space, None) };
        let SpaceInfo { package, uuid, key, path, bytes, .. } = space;
        settle(
            &mut report,
            outcome,
            Removal { item: Item::Space { package, uuid, key }, path, reason, bytes },
        );
        steps.next().into_iter().for_each(&mut *progress);
    }
    #[cfg(feature = "cache")]
    super::entries::trim(&planned.staying, options, planned.excess, None, &mut report);
    #[cfg(feature = "artifacts")]
    artifacts.carry_out(&mut report, || steps.next().into_iter().for_each(&mut *progress));
    Ok(report)
}

/// Every space and all trash. Unless this is a dry run, the books are put in order on the way.
pub(super) fn survey(
    root: &SpacesRoot,
    dry_run: bool,
    report: &mut Report,
) -> Result<(Vec<SpaceInfo>, Vec<PathBuf>)> {
    let mut presence = Presence::default();
    let (mut spaces, mut trash) = (Vec::new(), Vec::new());
    for uuid in scan::namespaces(root)? {
        let namespace = match scan::namespace(root, uuid) {
            Ok(namespace) => namespace,
            Err(error) => {
                report.fail(layout::namespace_directory(&root.spaces, uuid), error);
                continue;
            }
        };
        trash.extend(namespace.trash);
        let first = spaces.len();
        for (key, found) in namespace.keys {
            match found {
                Found::Space => spaces.push(SpaceInfo::from_record(root, uuid, &key, &mut presence)),
                Found::Remains if !dry_run => tolerate(removal::sweep_remains(&root.space(uuid, &key))),
                Found::Remains | Found::Link | Found::Foreign => {}
            }
        }
        share_name(&mut spaces[first..]);
    }
    if !dry_run {
        spaces.iter().for_each(restart_lost_clock);
    }
    Ok((spaces, trash))
}

pub(super) fn restart_lost_clock(space: &SpaceInfo) {
    if space.is_record_lost {
        // Should the clock be set back right now, the directory's own time is nearer the truth.
        let modified = space.path.metadata().and_then(|metadata| metadata.modified()).ok();
        let start = modified.unwrap_or(SystemTime::UNIX_EPOCH).max(SystemTime::now());
        tolerate(usage::restart_clock(&space.paths.record(), start));
    }
}

/// Removes a space unless it was taken or used since it was examined, and says whether it did.
/// What is left at the deadline is trash for the next collection.
pub(super) fn remove_space(space: &SpaceInfo, deadline: Option<Instant>) -> Result<bool> {
    let Some(vacancy) = removal::claim_vacancy(&space.paths)? else {
        return Ok(false);
    };
    let reading = Record::read(&space.paths.record());
    if !matches!(reading, Reading::Sound(record) if Some(record.last_use()) == space.last_used) {
        return Ok(false);
    }
    let Some(trash) = removal::retire(&space.paths, vacancy)? else {
        return Ok(false);
    };
    remove::tree_until(&trash, deadline)?;
    space.path.parent().into_iter().for_each(removal::remove_if_empty);
    Ok(true)
}
