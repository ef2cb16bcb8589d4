//! The artifacts' part of a full collection.

use std::path::PathBuf;

use super::report::settle;
use super::{Item, Options, Reason, Removal, Report};
use crate::Context;
use crate::artifacts::ArtifactInfo;
use crate::artifacts::store::collector::Collector;
use crate::artifacts::store::inventory::Inventory;
use crate::artifacts::store::{held, removal};
use crate::error::tolerate;
use crate::fs::{directory, lease};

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
        let survey = || {
            Ok((
                Inventory::of(&root, part_lifetime)?,
                Collector::new(context, options.unused_for, options.dry_run, None)?,
            ))
        };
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
            let outcome = if collector.is_dry_run { Ok(true) } else { collector.remove(&hash) };
            settle(
                report,
                outcome,
                Removal { item: Item::Artifact { hash, names }, path, reason: Reason::Unused, bytes },
            );
            after_each();
        }
    }
}
