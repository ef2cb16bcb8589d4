//! Which artifacts may go, and their removal.

use std::path::PathBuf;
use std::time::{Instant, SystemTime};

use super::report::{settle, tolerate};
use super::{Item, Options, Reason, Removal, Report};
use crate::artifacts::store::inventory::{Inventory, NeedFinder};
use crate::artifacts::store::{held, ownership, removal};
use crate::artifacts::{ArtifactInfo, TreeHash, is_offline};
use crate::context::layout::artifacts::ArtifactsRoot;
use crate::fs::lease::{self, Vacancy};
use crate::fs::{directory, remove};
use crate::usage::{self, Reading, Record};
use crate::{Context, Result};

/// Judges the artifacts of one depot.
struct Collector {
    root: ArtifactsRoot,
    need_finder: NeedFinder,
    options: Options,
    /// Only the automatic collection has one.
    deadline: Option<Instant>,
}

impl Collector {
    fn new(context: &Context, options: &Options, deadline: Option<Instant>) -> Result<Self> {
        let (root, mut need_finder) = (held::writable_root(context)?, NeedFinder::new(context)?);
        // No period at all is a request to take what a period would have spared.
        need_finder.trusts_deletions = options.unused_for.is_zero();
        Ok(Self { root, need_finder, options: options.clone(), deadline })
    }

    /// The artifact, if it is ours, is unused for the period, and nothing needs it.
    fn due(&self, hash: &TreeHash) -> Option<ArtifactInfo> {
        let paths = self.root.artifact(hash);
        let (path, is_ours) = (paths.record(), || ownership::is_ours(&paths, hash));
        let last_use = match Record::read(&path) {
            // No use was ever recorded, so nobody knows what needs it, or whether it is the only copy.
            Reading::Sound(record) if record.name().is_none() && !self.options.unused_for.is_zero() => {
                return None;
            }
            Reading::Sound(record) => record.last_use(),
            Reading::Lost if !self.options.dry_run && is_ours() => {
                tolerate(usage::restart_clock(&path, SystemTime::now()));
                return None;
            }
            Reading::Lost | Reading::Foreign => return None,
        };
        SystemTime::now().duration_since(last_use).ok().filter(|age| *age >= self.options.unused_for)?;
        let artifact = self.need_finder.examine(&self.root, hash, self.deadline);
        let is_replaceable = self.deadline.is_none() || artifact.downloadable;
        (artifact.last_used == Some(last_use) && artifact.needed_by.is_empty() && is_replaceable && is_ours())
            .then_some(artifact)
    }

    /// Removes an artifact unless it was taken, used or bound since it was examined, and says whether it did.
    fn remove(&self, hash: &TreeHash) -> Result<bool> {
        let paths = self.root.artifact(hash);
        let Some(vacancy) = Vacancy::claim(&paths.lease())?.filter(|_| self.due(hash).is_some()) else {
            return Ok(false);
        };
        let Some(trash) = removal::retire(&paths, vacancy)? else { return Ok(false) };
        remove::tree_until(&trash, self.deadline).map(|_| true)
    }
}

/// What a full collection will remove.
#[derive(Default)]
pub(super) struct Plan {
    pub(super) leftovers: Vec<PathBuf>,
    due: Vec<ArtifactInfo>,
    collector: Option<Collector>,
}

impl Plan {
    /// Unless this is a dry run, the books are put in order on the way.
    pub(super) fn make(context: &Context, options: &Options, report: &mut Report) -> Self {
        let Ok(root) = held::writable_root(context) else { return Self::default() };
        let part_lifetime = options.unused_for.min(removal::PART_LIFETIME);
        let survey = || Ok((Inventory::of(&root, part_lifetime)?, Collector::new(context, options, None)?));
        let Ok((inventory, collector)) = survey().map_err(|error| report.fail(&root.artifacts, error)) else {
            return Self::default();
        };
        if !options.dry_run {
            tolerate(inventory.sweep_books(&root));
        }
        let mut due: Vec<_> = inventory.artifacts.iter().filter_map(|hash| collector.due(hash)).collect();
        due.retain(|artifact| {
            let is_held = lease::is_held(&root.artifact(&artifact.hash).lease());
            is_held.map_err(|error| report.fail(&artifact.path, error)) == Ok(false)
        });
        Self { leftovers: inventory.leftovers, due, collector: Some(collector) }
    }

    pub(super) fn removals(&self) -> usize {
        self.due.len()
    }

    pub(super) fn carry_out(self, report: &mut Report, mut after_each: impl FnMut()) {
        let Some(collector) = self.collector else { return };
        for ArtifactInfo { hash, names, path, .. } in self.due {
            let bytes = directory::size(&path);
            let outcome = if collector.options.dry_run { Ok(true) } else { collector.remove(&hash) };
            settle(
                report,
                outcome,
                Removal { item: Item::Artifact { hash, names }, path, reason: Reason::Unused, bytes },
            );
            after_each();
        }
    }
}

/// The automatic collection's pass over the artifacts after the hash `from`. Returns the last one
/// that it dealt with if time ran out.
pub(super) fn sweep(context: &Context, from: &str, deadline: Instant) -> Result<Option<String>> {
    let collector = Collector::new(context, &Options::new(), Some(deadline))?;
    let inventory = Inventory::of(&collector.root, removal::PART_LIFETIME)?;
    for leftover in &inventory.leftovers {
        if remove::tree_until(leftover, Some(deadline)).is_ok_and(|is_finished| !is_finished) {
            return Ok(Some(from.to_owned()));
        }
    }
    // Nothing can be downloaded again then.
    if is_offline(context) {
        return Ok(None);
    }
    for hash in inventory.artifacts.iter().filter(|hash| hash.to_string().as_str() > from) {
        if let Some(ArtifactInfo { path, .. }) = collector.due(hash) {
            let tell = |is_removed: bool| {
                if is_removed {
                    log::info!(
                        "the automatic collection removed the artifact {}: {}, and nothing needs it",
                        path.display(),
                        Reason::Unused
                    );
                }
            };
            tolerate(collector.remove(hash).map(tell));
        }
        if Instant::now() >= deadline {
            return Ok(Some(hash.to_string()));
        }
    }
    Ok(None)
}
