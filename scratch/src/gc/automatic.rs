//! The short, daily collection that creating a space, filling an entry or installing an artifact sets off.

use std::path::Path;
use std::time::{Duration, Instant, SystemTime};

use scratch_manifest::{read_limited, units};

use super::plan::Plan;
use super::{Item, Options, Removal};
use crate::context::layout::SpacesRoot;
use crate::error::{IoContext, tolerate};
use crate::fs::draft;
use crate::fs::lock::FileLock;
use crate::spaces::scan;
use crate::usage::{DAY, Section, distance};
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
        tolerate(run(context, &root.collection_state(), &|from| match context.environment().parsed(
            "SCRATCH_MAX_SIZE",
            "a size such as 500MB or 10GiB",
            units::size,
        ) {
            Some(bytes) => fit_size(&root, bytes),
            None => sweep_spaces(&root, from, deadline),
        }));
    }
    #[cfg(feature = "artifacts")]
    if let Some(sweep) = crate::artifacts::store::collector::AUTOMATIC_SWEEP.get()
        && let Ok(root) = crate::artifacts::store::held::writable_root(context)
        && root.artifacts.is_dir()
    {
        let sweep = |from: &str| sweep(context, from, deadline, crate::artifacts::is_offline(context));
        tolerate(run(context, &root.collection_state(), &sweep));
    }
}

/// Runs `sweep` from where the state at `path` says that it stopped, unless it ran within a day.
fn run(context: &Context, path: &Path, sweep: &dyn Fn(&str) -> Result<Option<String>>) -> Result<()> {
    let read_if_due = || {
        let read = read_limited(path).ok().and_then(|bytes| Section::split(&bytes));
        let state = read.map_or_else(|| Section("format = 1\n".to_owned()), |(top, _)| top);
        let now = context.with_clock_offset(SystemTime::now());
        // A start that lies far ahead was a wrong clock, and must not put collections off for ever.
        state.time("started").is_none_or(|started| distance(now, started) >= DAY).then_some(state)
    };
    let lock = read_if_due().map_or(Ok(None), |_| FileLock::try_acquire(&path.with_extension("lock")))?;
    let Some(mut state) = lock.as_ref().and_then(|_| read_if_due()) else { return Ok(()) };
    // Written first, so that a run that fails or is killed is not repeated by every new space.
    state.set_time("started", SystemTime::now());
    draft::write_unsynced(path, &state.0).cannot("write", path)?;
    match sweep(&state.text("resume").unwrap_or_default())? {
        Some(stop) => state.set_text("resume", &stop),
        None => state.remove("resume"),
    }
    draft::write_unsynced(path, &state.0).cannot("write", path)
}

/// Goes through the spaces after `from`, a `<uuid>/<key>` and perhaps `/<entry>`. Returns the last one that it dealt with
/// if time ran out.
fn sweep_spaces(root: &SpacesRoot, from: &str, deadline: Instant) -> Result<Option<String>> {
    let (last_space, last_entry) =
        from.split_at(from.match_indices('/').nth(1).map_or(from.len(), |it| it.0));
    let (options, mut examined) = (Options::new(), 0);
    for uuid in scan::namespaces(root)? {
        let is_done = format!("{uuid}/~").as_str() < last_space;
        let Some(mut namespace) = (!is_done).then(|| scan::namespace(root, uuid).ok()).flatten() else {
            continue;
        };
        let mut plan = Plan::new(&options, Some(deadline));
        plan.add_leftovers(std::mem::take(&mut namespace.trash));
        finish(plan, "");
        for key in &namespace.keys {
            let position = format!("{uuid}/{}", key.0.as_str());
            if position.as_str() < last_space || position == from {
                continue;
            }
            let mut plan = Plan::new(&options, Some(deadline));
            plan.add_spaces(Vec::from_iter(plan.examine(root, uuid, key)));
            if let Some(entry) = finish(plan, if position == last_space { &last_entry[1..] } else { "" }) {
                return Ok(Some(format!("{position}/{entry}")));
            }
            examined += 1;
            if examined >= MIN_SPACES && Instant::now() >= deadline {
                return Ok(Some(position));
            }
        }
    }
    Ok(None)
}

/// A size can only be judged once all is measured, so this has no deadline.
fn fit_size(root: &SpacesRoot, bytes: u64) -> Result<Option<String>> {
    let options = Options::new().max_size(bytes);
    let mut plan = Plan::new(&options, None);
    plan.add_all_spaces(root).map(|()| finish(plan, ""))
}

/// Carries `plan` out and logs it. Returns the last entry that it dealt with, if time ran out.
fn finish(mut plan: Plan<'_>, _last_entry: &str) -> Option<String> {
    plan.carry_out(&mut |_| {});
    #[cfg(feature = "cache")]
    let stop = plan.trim_entries(_last_entry);
    #[cfg(not(feature = "cache"))]
    let stop = None;
    plan.report.failed.into_iter().for_each(|failure| tolerate(Err(failure.error)));
    for Removal { item, path, reason, last_used, .. } in plan.report.removed {
        let days =
            last_used.and_then(|used| used.elapsed().ok()).unwrap_or_default().as_secs() / DAY.as_secs();
        let (what, when) = match item {
            Item::Space { .. } => ("the space".to_owned(), format!(", last used {days} days ago")),
            Item::Entries { count: 1, .. } => ("1 entry of".to_owned(), String::new()),
            Item::Entries { count, .. } => (format!("{count} entries of"), String::new()),
            _ => continue,
        };
        log::info!("the automatic collection removed {what} {}: {reason}{when}", path.display());
    }
    stop
}
