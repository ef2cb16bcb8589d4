//! The artifacts' part of a full collection.

use std::rc::Rc;

use super::plan::Plan;
use super::{Item, Reason, Removal};
use crate::artifacts::ArtifactInfo;
use crate::artifacts::store::collector::Collector;
use crate::artifacts::store::inventory::Inventory;
use crate::artifacts::store::removal;
use crate::context::layout::artifacts::ArtifactsRoot;
use crate::error::tolerate;
use crate::fs::lease;
use crate::{Context, Result};

impl Plan<'_> {
    pub(super) fn add_artifacts(&mut self, context: &Context, root: &ArtifactsRoot) -> Result<()> {
        let inventory = Inventory::of(root, self.options.unused_for.min(removal::PART_LIFETIME))?;
        let collector =
            Rc::new(Collector::new(context, self.options.unused_for, self.options.dry_run, None)?);
        if !self.options.dry_run {
            tolerate(inventory.sweep_books(root));
        }
        self.add_leftovers(inventory.leftovers);
        for ArtifactInfo { hash, names, path, .. } in
            inventory.artifacts.iter().filter_map(|it| collector.due(it))
        {
            if lease::is_held(&root.artifact(&hash).lease()).map_err(|it| self.report.fail(&path, it))
                == Ok(false)
            {
                let removal = Removal::new(Item::Artifact { hash, names }, &path, Reason::Unused);
                let collector = Rc::clone(&collector);
                self.add(removal, Box::new(move || collector.remove(&hash)));
            }
        }
        Ok(())
    }
}
