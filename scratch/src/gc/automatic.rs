//! The short, daily collection that creating a space, filling an entry or installing an artifact sets off.

use std::path::Path;
use std::time::{Duration, Instant, SystemTime};

use scratch_manifest::{Document, Table, Value, render, units};

#[cfg(feature = "cache")]
use super::entries::Slice;
use super::sweep::{remove_space, restart_lost_clock, survey};
use super::{Options, Reason, Report, SpaceInfo, plan};
use crate::context::layout::SpacesRoot;
#[cfg(feature = "cache")]
use crate::context::layout::entries::EntryId;
use crate::error::{IoContext, tolerate};
use crate::fs::lock::FileLock;
use crate::fs::{draft, remove};
use crate::spaces::removal;
use crate::spaces::scan::{self, Found};
use crate::usage::{DAY, Presence, time_from_node, time_to_node};
use crate::{Context, Result};

const BUDGET: Duration = Duration::from_millis(50);
/// Even on a slow disk a run must get further than the new space that set it off.
const MIN_SPACES: usize = 4;

pub(crate) fn run_if_due(context: &Context) {
    if !context.environment().switch("SCRATCH_AUTO_GC", true) {
        return;
    }
    let deadline = Instant::now() + BUDGET;
    if let Ok(root) = context.spaces()
        && root.spaces.is_dir()
    {
        tolerate(run(&root.collection_state(), &root.collection_lock(), &|from| match budget(context) {
            Some(bytes) => fit_budget(&root, bytes).map(|()| None),
            None => sweep_spaces(&root, from, deadline),
        }));
    }
    #[cfg(feature = "artifacts")]
    if let Some(sweep) = crate::artifacts::store::collector::AUTOMATIC_SWEEP.get()
        && let Ok(root) = crate::artifacts::store::held::writable_root(context)
        && root.artifacts.is_dir()
    {
        let sweep = |from: &str| sweep(context, from, deadline, crate::artifacts::is_offline(context));
        tolerate(run(&root.collection_state(), &root.collection_lock(), &sweep));
    }
}

/// Runs `sweep` from where the state at `path` says that it stopped, unless it ran within a day.
fn run(path: &Path, lock: &Path, sweep: &dyn Fn(&str) -> Result<Option<String>>) -> Result<()> {
    let read = || Document::read(path).ok().flatten().unwrap_or_default().root;
    if !is_due(&read()) {
        return Ok(());
    }
    let Some(_lock) = FileLock::try_acquire(lock)? else { return Ok(()) };
    let mut state = read();
    if !is_due(&state) {
        return Ok(());
    }
    let write = |state: &Table| draft::write_unsynced(path, &render::document(state)).cannot("write", path);
    // Written first, so that a run that fails or is killed is not repeated by every new space.
    if state.get("format").is_none() {
        state.insert("format", Value::Integer(1).into());
    }
    state.insert("started", time_to_node(SystemTime::now()));
    write(&state)?;

    let resume = state.remove("resume");
    let from = resume.as_ref().and_then(|resume| resume.as_str()).unwrap_or_default();
    match sweep(from)? {
        Some(stop) => state.insert("resume", stop.as_str().into()),
        None if resume.is_none() => return Ok(()),
        None => {}
    }
    write(&state)
}

/// A start that lies far ahead was a wrong clock, and must not put collections off for ever.
fn is_due(state: &Table) -> bool {
    let Some(started) = state.get("started").and_then(time_from_node) else {
        return true;
    };
    let now = Context::current().with_clock_offset(SystemTime::now());
    now.duration_since(started).unwrap_or_else(|ahead| ahead.duration()) >= DAY
}

/// Goes through the spaces after `from`, a `<uuid>/<key>` and perhaps `/<entry>`. Returns the last one that it dealt with
/// if time ran out.
fn sweep_spaces(root: &SpacesRoot, from: &str, deadline: Instant) -> Result<Option<String>> {
    let (options, now) = (Options::new(), Context::current().with_clock_offset(SystemTime::now()));
    let mut presence = Presence::default();
    let mut examined = 0;
    for uuid in scan::namespaces(root)? {
        let prefix = format!("{uuid}/");
        if prefix.as_str() < from && !from.starts_with(&prefix) {
            continue;
        }
        let Ok(namespace) = scan::namespace(root, uuid) else { continue };
        for trash in &namespace.trash {
            tolerate(remove::tree_until(trash, Some(deadline)).map(drop));
        }
        for (key, found) in &namespace.keys {
            let position = format!("{prefix}{}", key.as_str());
            let within = from.strip_prefix(&position).and_then(|rest| rest.strip_prefix('/'));
            let last_space = from.match_indices('/').nth(1).map_or(from, |(end, _)| &from[..end]);
            if within.is_none() && position.as_str() <= last_space {
                continue;
            }
            match found {
                Found::Space => {
                    let space = SpaceInfo::from_record(root, uuid, key, &mut presence);
                    restart_lost_clock(&space);
                    if let Some(reason) = plan::by_age(&space, &options, now) {
                        remove_and_log(&space, reason, Some(deadline));
                    }
                    #[cfg(feature = "cache")]
                    {
                        let after = within.and_then(EntryId::in_name).map(|(id, _)| id);
                        if let Some(EntryId(stop)) =
                            trim_and_log(&[space], 0, Some(Slice { after, deadline }))
                        {
                            return Ok(Some(format!("{position}/{stop:032x}")));
                        }
                    }
                }
                Found::Remains => tolerate(removal::sweep_remains(&root.space(uuid, key))),
                Found::Link | Found::Foreign => {}
            }
            examined += 1;
            if examined >= MIN_SPACES && Instant::now() >= deadline {
                return Ok(Some(position));
            }
        }
    }
    Ok(None)
}

fn budget(context: &Context) -> Option<u64> {
    let text = context.environment().get("SCRATCH_MAX_SIZE").filter(|text| !text.is_empty())?;
    let bytes = text.to_str().and_then(units::size);
    if bytes.is_none() {
        log::warn!("SCRATCH_MAX_SIZE is {text:?}, not a size such as 500MB or 10GiB, so no size is kept to");
    }
    bytes
}

/// A size can only be judged once all is measured, so this has no deadline.
fn fit_budget(root: &SpacesRoot, bytes: u64) -> Result<()> {
    let mut report = Report::default();
    let (spaces, trash) = survey(root, false, &mut report)?;
    trash.iter().for_each(|trash| tolerate(remove::tree(trash)));
    let planned = plan::choose(spaces, &Options::new().max_size(bytes), &mut report);
    planned.going.iter().for_each(|(space, reason)| remove_and_log(space, *reason, None));
    #[cfg(feature = "cache")]
    trim_and_log(&planned.staying, planned.excess, None);
    Ok(())
}

#[cfg(feature = "cache")]
fn trim_and_log(spaces: &[SpaceInfo], excess: u64, slice: Option<Slice>) -> Option<EntryId> {
    let mut report = Report::default();
    let stop = super::entries::trim(spaces, &Options::new(), excess, slice, &mut report);
    for super::Removal { item, path, reason, .. } in report.removed {
        if let super::Item::Entries { count, .. } = item {
            let entries = if count == 1 { "entry" } else { "entries" };
            log::info!("the automatic collection removed {count} {entries} of {}: {reason}", path.display());
        }
    }
    stop
}

fn remove_and_log(space: &SpaceInfo, reason: Reason, deadline: Option<Instant>) {
    match remove_space(space, deadline) {
        Ok(true) => {
            let days = space.last_used.and_then(|used| used.elapsed().ok()).unwrap_or_default().as_secs()
                / DAY.as_secs();
            log::info!(
                "the automatic collection removed the space {}: {reason}, last used {days} days ago",
                space.path.display()
            );
        }
        outcome => tolerate(outcome.map(drop)),
    }
}
