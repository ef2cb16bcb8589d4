//! Which artifacts may go, and their removal.

use std::sync::OnceLock;
use std::time::{Duration, Instant, SystemTime};

use super::inventory::{self, Inventory};
use super::overrides::Overrides;
use super::{held, ownership, removal};
use crate::artifacts::{ArtifactInfo, TreeHash};
use crate::context::layout::artifacts::ArtifactsRoot;
use crate::error::tolerate;
use crate::fs::{lease, remove};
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
    overrides: Overrides,
    unused_for: Duration,
    is_dry_run: bool,
    /// Only the automatic collection has one.
    deadline: Option<Instant>,
}

impl Collector {
    /// Fails if an `Overrides.toml` cannot be read, since any artifact may be needed by it.
    pub(crate) fn new(
        context: &Context,
        unused_for: Duration,
        is_dry_run: bool,
        deadline: Option<Instant>,
    ) -> Result<Self> {
        let (root, overrides) = (held::writable_root(context)?, Overrides::load(context)?);
        Ok(Self { root, overrides, unused_for, is_dry_run, deadline })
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
        let now = Context::current().with_clock_offset(SystemTime::now());
        now.duration_since(last_use).ok().filter(|age| *age >= self.unused_for)?;
        // No period at all is a request to take what a period would have spared, such as what may be the only copy.
        let is_request = self.unused_for.is_zero();
        let artifact = inventory::examine(&self.root, hash, &self.overrides, is_request);
        let is_unneeded = artifact.last_used == Some(last_use) && artifact.needed_by.is_empty();
        (is_unneeded && (artifact.downloadable || is_request) && is_ours()).then_some(artifact)
    }

    /// Removes an artifact unless it was taken, used or bound since it was examined, and says whether it did.
    pub(crate) fn remove(&self, hash: &TreeHash) -> Result<bool> {
        let paths = self.root.artifact(hash);
        let vacancy = lease::Vacancy::try_acquire(&paths.lease())?.filter(|_| self.due(hash).is_some());
        let Some(vacancy) = vacancy else { return Ok(false) };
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
    // Offline, nothing can be downloaded again.
    for hash in inventory.artifacts.iter().filter(|hash| !is_offline && hash.to_string().as_str() > from) {
        let removed = collector.due(hash).map_or(Ok(false), |_| collector.remove(hash));
        if let Ok(true) = removed {
            log::info!("the automatic collection removed the artifact {hash}: unused, and nothing needs it");
        }
        tolerate(removed.map(drop));
        if Instant::now() >= deadline {
            return Ok(Some(hash.to_string()));
        }
    }
    Ok(None)
}
