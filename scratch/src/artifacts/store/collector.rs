//! Which artifacts may go, and their removal.

use std::sync::OnceLock;
use std::time::{Duration, Instant, SystemTime};

use super::inventory::{ArtifactInfo, Inventory, NeedFinder};
use super::{held, ownership, removal};
use crate::artifacts::types::TreeHash;
use crate::context::layout::artifacts::ArtifactsRoot;
use crate::error::tolerate;
use crate::fs::lease::Vacancy;
use crate::fs::remove;
use crate::usage::{self, Reading, Record};
use crate::{Context, Result};

type Sweep = fn(&Context, &str, Instant, bool) -> Result<Option<String>>;

/// Set once this process has used an artifact. So a program that only opens a space links none of this,
/// though another crate turns the feature on.
pub(crate) static AUTOMATIC_SWEEP: OnceLock<Sweep> = OnceLock::new();

pub(crate) fn join_automatic_collection() {
    AUTOMATIC_SWEEP.get_or_init(|| sweep);
}

/// Judges the artifacts of one depot.
pub(crate) struct Collector {
    root: ArtifactsRoot,
    need_finder: NeedFinder,
    unused_for: Duration,
    pub(crate) is_dry_run: bool,
    /// Only the automatic collection has one.
    deadline: Option<Instant>,
}

impl Collector {
    pub(crate) fn new(
        context: &Context,
        unused_for: Duration,
        is_dry_run: bool,
        deadline: Option<Instant>,
    ) -> Result<Self> {
        let (root, mut need_finder) = (held::writable_root(context)?, NeedFinder::new(context)?);
        // No period at all is a request to take what a period would have spared.
        need_finder.trusts_deletions = unused_for.is_zero();
        Ok(Self { root, need_finder, unused_for, is_dry_run, deadline })
    }

    /// The artifact, if it is ours, is unused for the period, can be had again, and nothing needs it.
    pub(crate) fn due(&self, hash: &TreeHash) -> Option<ArtifactInfo> {
        let paths = self.root.artifact(hash);
        let (path, is_ours) = (paths.record(), || ownership::is_ours(&paths, hash));
        let last_use = match Record::read(&path) {
            Reading::Sound(record) => record.last_use(),
            Reading::Lost if !self.is_dry_run && is_ours() => {
                tolerate(usage::amend(&path, SystemTime::now(), &mut |_| {}));
                return None;
            }
            Reading::Lost | Reading::Foreign => return None,
        };
        let now = crate::Context::current().with_clock_offset(SystemTime::now());
        now.duration_since(last_use).ok().filter(|age| *age >= self.unused_for)?;
        let artifact = self.need_finder.examine(&self.root, hash);
        // What may be the only copy goes only on request.
        let is_replaceable = artifact.downloadable || self.unused_for.is_zero();
        (artifact.last_used == Some(last_use) && artifact.needed_by.is_empty() && is_replaceable && is_ours())
            .then_some(artifact)
    }

    /// Removes an artifact unless it was taken, used or bound since it was examined, and says whether it did.
    pub(crate) fn remove(&self, hash: &TreeHash) -> Result<bool> {
        let paths = self.root.artifact(hash);
        let Some(vacancy) = Vacancy::claim(&paths.lease())?.filter(|_| self.due(hash).is_some()) else {
            return Ok(false);
        };
        let Some(trash) = removal::retire(&paths, vacancy)? else { return Ok(false) };
        remove::tree_until(&trash, self.deadline).map(|_| true)
    }
}

/// The automatic collection's pass over the artifacts after the hash `from`. Returns the last one
/// that it dealt with if time ran out.
fn sweep(context: &Context, from: &str, deadline: Instant, is_offline: bool) -> Result<Option<String>> {
    let collector = Collector::new(context, usage::LIFETIME, false, Some(deadline))?;
    let inventory = Inventory::of(&collector.root, removal::PART_LIFETIME)?;
    for leftover in &inventory.leftovers {
        if remove::tree_until(leftover, Some(deadline)).is_ok_and(|is_finished| !is_finished) {
            return Ok(Some(from.to_owned()));
        }
    }
    // Nothing can be downloaded again then.
    if is_offline {
        return Ok(None);
    }
    for hash in inventory.artifacts.iter().filter(|hash| hash.to_string().as_str() > from) {
        if let Some(ArtifactInfo { path, .. }) = collector.due(hash) {
            let tell = |is_removed: bool| {
                if is_removed {
                    log::info!(
                        "the automatic collection removed the artifact {}: unused, and nothing needs it",
                        path.display()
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
