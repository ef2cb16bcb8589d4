//! What a write has to tell: what will not load, what was left out, and what it moved.
//! The write is done by then, so nothing here fails it.

use scratch_manifest::preferences::DottedKey;
use scratch_manifest::preferences::declared::{Declaration, Meaning, node_at};
use scratch_manifest::{Layer, Node, Table, render};

use super::higher::HigherLayers;
use super::likeness;
use super::plan::{Action, EditReason, Layers, SavePlan};
use super::target::Target;
use crate::preferences::{tree, warnings};

const MAX_NAMED: usize = 16;

/// The warnings of one write.
#[derive(Default)]
pub(super) struct WriteWarnings(pub(super) Vec<String>);

impl WriteWarnings {
    /// Of a save that carried out `plan`, and so stored `table`.
    pub(super) fn of_save(target: &Target<'_>, layers: &Layers, plan: &SavePlan, table: &Table) -> Self {
        let mut report = Self::default();
        if !warnings::are_heard() {
            return report;
        }
        for (key, cause) in plan.left_out.iter().take(MAX_NAMED) {
            report.add(target, &render::dotted(key), "not saved", &format!("since {cause}"));
        }
        // A secret has not gone to the manifest, and the write that takes it elsewhere reports on it.
        let is_elsewhere = |key| layers.scope == Layer::Project && target.rules.declarations.is_secret(key);
        for (key, cause) in plan.overridden.iter().filter(|(key, _)| !is_elsewhere(key)).take(MAX_NAMED) {
            report.add(target, &render::dotted(key), "saved", &format!("but {cause}"));
        }
        for edit in plan.edits.iter().filter(|edit| matches!(edit.action, Action::Remove)) {
            if let Meaning::Beneath(Declaration { key, default: Some(default), .. }) =
                target.rules.declarations.meaning(&edit.key)
                && edit.reason == EditReason::Changed
                && tree::at(default, &edit.key[key.len()..]).is_some()
            {
                let (key, package) = (render::dotted(&edit.key), target.package);
                report.0.push(format!(
                    "preference `{key}` of {package} was removed, but its default still loads"
                ));
            }
        }
        let own = layers.own.clone().unwrap_or_default();
        let dropped = plan
            .edits
            .iter()
            .filter(|edit| edit.reason == EditReason::Unknown && own.at(&edit.written).is_some());
        if let Some(keys) = listed(dropped.map(|edit| render::dotted(&edit.written)).collect()) {
            let (package, file) = (target.package, target.file.display());
            report.0.push(format!(
                "saving {package} removed {keys} from {file}: the saved value has no such key"
            ));
        }
        report.add_copies(target, &layers.alone, table);
        report
    }

    /// Of a modification that turned `before` into `after`, and stored `table` of that.
    #[inline]
    pub(super) fn of_modification(target: &Target<'_>, before: &Table, after: &Table, table: &Table) -> Self {
        let mut report = Self::default();
        if warnings::are_heard() {
            let leaves = tree::leaves(after)
                .into_iter()
                .filter(|(_, node)| node.origin.layer() != Layer::Default)
                .map(|(path, node)| (path, Some(node)));
            let removed = tree::leaves(before).into_iter().filter(|(path, _)| node_at(after, path).is_none());
            report.add_overridden(target, leaves.chain(removed.map(|(path, _)| (path, None))).collect());
            report.add_copies(target, before, table);
        }
        report
    }

    /// Of setting `key` to `node`, or to nothing.
    pub(super) fn of_key(target: &Target<'_>, key: &DottedKey<'_>, node: Option<&Node>) -> Self {
        let mut report = Self::default();
        if warnings::are_heard() {
            report.add_overridden(target, vec![(key.to_path(), node)]);
        }
        report
    }

    fn add_overridden(&mut self, target: &Target<'_>, saved: Vec<(Vec<String>, Option<&Node>)>) {
        let Ok(layers) = target.read().and_then(|file| Layers::read(target, &file.loading)) else { return };
        let higher = HigherLayers::new(&layers.above);
        let overridden = saved.into_iter().filter_map(|(path, node)| {
            let cause = higher.at(&path).cause()?;
            let loads = match (node.and(node_at(&layers.alone, &path)), node_at(&layers.loaded, &path)) {
                (Some(saved), Some(loaded)) => likeness::is_same(saved, loaded),
                (saved, loaded) => saved == loaded,
            };
            (!loads).then_some((path, cause))
        });
        for (path, cause) in overridden.take(MAX_NAMED) {
            self.add(target, &render::dotted(&path), "saved", &format!("but {cause}"));
        }
    }

    /// A manifest is shared, and what a depot holds is the user's own.
    fn add_copies(&mut self, target: &Target<'_>, before: &Table, after: &Table) {
        if target.source.layer() != Layer::Project {
            return;
        }
        let is_copy = |(path, node): &(Vec<String>, &Node)| {
            node.origin.layer() < Layer::Project
                && node.origin.path().is_some()
                && !target.rules.declarations.touches_secret(path)
                && node_at(after, path).is_some_and(|stored| likeness::is_same(stored, node))
        };
        let copies = Vec::from_iter(tree::leaves(before).into_iter().filter(is_copy));
        let source = copies.first().and_then(|(_, node)| node.origin.path());
        if let Some((keys, source)) =
            listed(copies.iter().map(|(path, _)| render::dotted(path)).collect()).zip(source)
        {
            let (package, file, source) = (target.package, target.file.display(), source.display());
            self.0.push(format!(
                "saving {package} copied {keys} from {source} to {file}, which others may read; \
                 `set_preference!` writes one key alone"
            ));
        }
    }

    fn add(&mut self, target: &Target<'_>, key: &str, outcome: &str, cause: &str) {
        self.0.push(format!(
            "preference `{key}` of {} was {outcome} to {}, {cause}",
            target.package,
            target.file.display()
        ));
    }
}

fn listed(keys: Vec<String>) -> Option<String> {
    let more = keys.len().checked_sub(MAX_NAMED + 1).map(|rest| format!(" and {} more", rest + 1));
    let named = keys[..keys.len().min(MAX_NAMED)].join("`, `");
    (!keys.is_empty()).then(|| format!("`{named}`{}", more.unwrap_or_default()))
}
