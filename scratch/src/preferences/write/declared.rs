//! What declarations do to a write.
//!
//! A write works on tables as they load: former keys renamed and paths expanded. `settle` then turns
//! its result back into what the file should hold, and refuses what breaks a declaration.

use std::path::Path;
use std::sync::Arc;

use scratch_manifest::preferences::LayerTable;
use scratch_manifest::preferences::declared::{
    Concern, Declaration, Declarations, Meaning, Scalar, Surroundings, is_cleared, node_at, node_at_mut,
    overlap, put, same_path, set_cleared, table_at, take,
};
use scratch_manifest::{Layer, Node, Note, Table, Value, render};

use super::likeness::is_same;
use crate::preferences::read::{load, secret_keys};
use crate::preferences::tree;
use crate::{Context, Error, ErrorKind, Package, Result};

/// What a write leaves to be done once its lock is released.
#[derive(Default)]
pub(super) struct FollowUp {
    /// Secrets that were meant for a manifest, and go to the user's own file. `None` removes one.
    pub(super) secrets: Vec<(Vec<String>, Option<Node>)>,
    pub(super) warnings: Vec<String>,
}

#[derive(Clone, Copy)]
pub(super) struct DeclaredRules<'a> {
    package: &'a Package,
    pub(super) declarations: &'static Declarations,
    around: Surroundings<'a>,
}

/// One table of the scope, around a write.
pub(super) struct TableViews<'a> {
    pub(super) layer: Layer,
    /// As the file has it.
    pub(super) written: &'a Table,
    /// As it loads.
    pub(super) before: &'a Table,
    /// The layers beneath, merged.
    pub(super) below: &'a Table,
    /// The one key that the caller chose a value for, if the write is of one key.
    pub(super) chosen: Option<&'a [String]>,
    /// Whether the caller left the scope open, so that a secret may go elsewhere.
    pub(super) may_divert: bool,
    pub(super) writes_defaults: bool,
}

impl<'a> DeclaredRules<'a> {
    pub(super) fn new(context: &'a Context, package: &'a Package) -> Self {
        Self { package, declarations: package.declarations(), around: load::surroundings(context) }
    }

    /// `tables` as they load.
    pub(super) fn present(self, mut tables: Vec<LayerTable>) -> Vec<LayerTable> {
        self.declarations.adapt(self.package.name(), &mut tables);
        tables.iter_mut().for_each(|it| self.expand(&mut it.table));
        tables
    }

    /// `table` with the defaults that it lacks.
    pub(super) fn with_defaults(self, table: &Table) -> Table {
        let mut table = table.clone();
        self.declarations.add_defaults(&mut table);
        self.expand(&mut table);
        table
    }

    /// A path that cannot be expanded stays as it is, and a load reports it. So does one that the
    /// caller has just made, whose file is not known yet.
    fn expand(self, table: &mut Table) {
        for declaration in self.declarations.iter().filter(|it| it.kind.scalar == Scalar::Path) {
            if let Some(node) = node_at_mut(table, &declaration.key) {
                let origin = node.origin.clone();
                let is_unusable =
                    origin != Default::default() && self.around.expand(node, &origin, &mut None).is_err();
                // A load leaves such a default out, and a save must see what the load saw.
                if is_unusable && origin.layer() == Layer::Default {
                    take(table, &declaration.key);
                }
            }
        }
    }

    /// `wanted` in the terms of a load that ran now, which gave `loaded`: durations are text, and a path that
    /// an earlier load took from another working directory starts at this one.
    pub(super) fn as_loaded_now(self, wanted: &Node, loaded: &Table) -> Node {
        let mut wanted = wanted.clone();
        let Some(table) = wanted.as_table_mut() else { return wanted };
        self.declarations.spell_durations(table);
        let (earlier, loaded) = (load::earlier_working_directories().clone(), self.with_defaults(loaded));
        for Declaration { key, default, .. } in
            self.declarations.iter().filter(|it| it.kind.scalar == Scalar::Path)
        {
            let Some(now) = node_at(&loaded, key) else {
                // The type has made up a value for a default that cannot be used.
                if default.is_some() && node_at(table, key).and_then(Node::as_str) == Some("") {
                    take(table, key);
                }
                continue;
            };
            let here = load::working_directory().filter(|_| now.origin.path().is_none());
            let Some((here, node)) = here.zip(node_at_mut(table, key)) else { continue };
            let mut current = Vec::new();
            paths(now, &mut current);
            node.visit_mut(&mut |node| {
                let Value::String(path) = &mut node.value else { return };
                let moved = earlier
                    .iter()
                    .filter_map(|before| Some(here.join(Path::new(path).strip_prefix(before).ok()?)));
                let same = moved.filter_map(|moved| current.iter().find(|it| Path::new(it) == moved)).next();
                if let Some(same) = same.filter(|_| !current.contains(&path.as_str())) {
                    *path = (*same).to_owned();
                }
            });
        }
        wanted
    }

    /// What the file is to hold, so that it loads as `after`.
    pub(super) fn settle(
        self,
        after: Table,
        views: &TableViews<'_>,
        follow_up: &mut FollowUp,
    ) -> Result<Table> {
        let mut tables = [LayerTable { layer: Layer::Unsaved, table: after }];
        self.declarations.adapt(self.package.name(), &mut tables);
        let [LayerTable { table: mut after, .. }] = tables;
        if views.chosen.is_none() && !views.writes_defaults {
            self.drop_defaults(&mut after, &self.with_defaults(&Table::default()), &[], views)?;
        }
        for finding in self.declarations.examine(self.package.name(), &after) {
            match finding.concern {
                _ if node_at(&after, &finding.key) == node_at(views.before, &finding.key) => {}
                Concern::BadValue => return Err(load::refusal(&finding).within("nothing was written")),
                Concern::Exposed => {}
                _ => follow_up.warnings.push(finding.message),
            }
        }
        if views.chosen.is_none() {
            self.drop_copied_secrets(&mut after, views)?;
        }
        if views.layer == Layer::Project {
            self.withhold_secrets(&mut after, views, follow_up)?;
        }
        for declaration in self.declarations.iter() {
            self.restore_spelling(declaration, &mut after, views);
            keep_in_place(declaration, &mut after, views.written);
        }
        Ok(after)
    }

    /// Takes out each new value that only repeats a default, so that a later release can change it.
    fn drop_defaults(
        self,
        after: &mut Table,
        defaults: &Table,
        prefix: &[String],
        views: &TableViews<'_>,
    ) -> Result<()> {
        for (name, default) in defaults.iter() {
            let key = tree::joined(prefix, name);
            if let Some(nested) = default.as_table().filter(|nested| !nested.is_empty()) {
                self.drop_defaults(after, nested, &key, views)?;
                continue;
            }
            let means_same = |node: &Node| match self.declarations.meaning(&key) {
                Meaning::Key(declaration) if declaration.means_same(node, default) => true,
                _ => is_same(node, default),
            };
            let is_default = |table| node_at(table, &key).is_some_and(means_same);
            if is_default(after) && !is_default(views.before) && !is_default(views.below) {
                self.drop_if(after, &key, views, None)?;
            }
        }
        Ok(())
    }

    /// A secret stays in the one file that it was put in.
    fn drop_copied_secrets(self, after: &mut Table, views: &TableViews<'_>) -> Result<()> {
        for key in self.declarations.secrets_in(after) {
            let below = node_at(views.below, &key);
            let is_copy = node_at(after, &key).zip(below).is_some_and(|(node, below)| is_same(node, below));
            if is_copy && node_at(views.before, &key).is_none() {
                self.drop_if(after, &key, views, below)?;
            }
        }
        Ok(())
    }

    /// Takes `key` out of `after`, if the layers below then give `expected` for it.
    fn drop_if(
        self,
        after: &mut Table,
        key: &[String],
        views: &TableViews<'_>,
        expected: Option<&Node>,
    ) -> Result<()> {
        let (mut without, mut loaded) = (after.clone(), views.below.clone());
        take(&mut without, key);
        self.declarations.merge(&mut loaded, without.clone(), views.layer)?;
        if node_at(&loaded, key) == expected {
            *after = without;
        }
        Ok(())
    }

    fn withhold_secrets(
        self,
        after: &mut Table,
        views: &TableViews<'_>,
        follow_up: &mut FollowUp,
    ) -> Result<()> {
        for Declaration { key, .. } in self.declarations.iter().filter(|it| it.is_secret) {
            // A table that is set replaces the inherited one, and a secret in that must not serve the new.
            let is_replaced =
                views.chosen.is_some_and(|chosen| chosen.len() < key.len() && key.starts_with(chosen));
            let is_in_table = || node_at(after, &key[..key.len() - 1]).is_some();
            if is_replaced
                && is_in_table()
                && node_at(after, key).is_none()
                && node_at(views.below, key).is_some()
            {
                set_cleared(after, key, true);
            } else if views.chosen.is_none() && !is_cleared(views.before, key) {
                set_cleared(after, key, false);
            }
        }
        // A version that has not run cannot be asked, but the depot lists what it wrote as a secret.
        for (key, node) in tree::leaves(views.below).into_iter().filter(|_| views.chosen.is_none()) {
            let is_copy = node_at(views.before, &key).is_none() && node_at(after, &key) == Some(node);
            let file = node.origin.path().filter(|_| is_copy && !self.declarations.knows(&key));
            if file.is_some_and(|file| secret_keys::read(file).iter().any(|it| overlap(&it.key, &key))) {
                take(after, &key);
            }
        }
        for declarations in self.package.all_declarations() {
            for key in declarations.secrets_in(after) {
                if node_at(after, &key) == node_at(views.before, &key) {
                    continue;
                }
                let node = take(after, &key);
                let is_copy = node
                    .as_ref()
                    .zip(node_at(views.below, &key))
                    .is_some_and(|(node, own)| is_same(node, own));
                if is_copy && views.chosen.is_none() {
                    continue;
                }
                if !views.may_divert {
                    let message = format!(
                        "nothing was written: preference `{}` of {} is a secret, and never goes into a manifest; \
                         leave out the scope, or use `Scope::Depot` or `Scope::Local`",
                        render::dotted(&key),
                        self.package
                    );
                    return Err(Error::new(ErrorKind::Unrepresentable, message));
                }
                follow_up.secrets.push((key, node));
            }
        }
        Ok(())
    }

    /// What did not change stays as it was written: under its former key, and with its `~`.
    fn restore_spelling(self, declaration: &Declaration, after: &mut Table, views: &TableViews<'_>) {
        let key = &declaration.key;
        let is_rewritten = declaration.kind.scalar == Scalar::Path || !declaration.was.is_empty();
        if !is_rewritten {
            return;
        }
        if is_cleared(after, key) == is_cleared(views.before, key) {
            set_cleared(after, key, is_cleared(views.written, key));
        } else if !is_cleared(after, key) {
            declaration.was.iter().for_each(|former| set_cleared(after, former, false));
        }
        let is_chosen = views.chosen.is_some_and(|chosen| same_path(chosen, key));
        let formers = declaration.was.iter();
        let formers = formers.map(|it| (it, self.declarations.former_value(views.written, declaration, it)));
        let is_moved = is_chosen && formers.clone().any(|(_, node)| node.is_some());
        let is_unchanged = node_at(after, key) == node_at(views.before, key) && !is_moved;
        if is_unchanged && node_at(views.written, key).is_none() {
            take(after, key);
        }
        if is_unchanged {
            for (key, node) in [(key, node_at(views.written, key))].into_iter().chain(formers) {
                node.into_iter().for_each(|node| put(after, key, node.clone()));
            }
        } else if let Some(node) = node_at_mut(after, key).filter(|_| declaration.kind.scalar == Scalar::Path)
        {
            let written = declaration.keys().find_map(|key| node_at(views.written, key));
            let (mut raw, mut expanded) = (Vec::new(), Vec::new());
            written.into_iter().for_each(|node| paths(node, &mut raw));
            node_at(views.before, key).into_iter().for_each(|node| paths(node, &mut expanded));
            // A copy from a lower layer should not bring this user's home into a shared file.
            let home = self.around.home.filter(|_| node.origin.layer() < views.layer);
            abbreviate(node, &expanded, &raw, home);
        }
    }
}

/// A changed value keeps the line of its former key, and an array's elements their units. So their comments stay.
fn keep_in_place(declaration: &Declaration, after: &mut Table, written: &Table) {
    let found = declaration.keys().find_map(|key| Some((key, node_at(written, key)?)));
    let Some(((key, old), node)) = found.zip(node_at_mut(after, &declaration.key)) else { return };
    if let (Value::Array(elements), Some(old), Scalar::Duration | Scalar::Size) =
        (&mut node.value, old.as_array(), declaration.kind.scalar)
    {
        let mut unused = Vec::from_iter(old);
        for element in elements {
            if let Some(index) = unused.iter().position(|old| declaration.means_same(old, element)) {
                *element = unused.remove(index).clone();
            }
        }
    }
    let Some((former, parent)) = key.split_last().filter(|_| *key != declaration.key) else { return };
    let note = if declaration.key.split_last().is_some_and(|(_, own)| own == parent) {
        table_at(written, parent).and_then(|it| it.spelling_of(former).ok()).map(Note::Renamed)
    } else {
        Some(Note::Moved { from: key.to_vec(), depth: declaration.key.len() })
    };
    node.note = note.map(Arc::new);
}

fn paths<'n>(node: &'n Node, found: &mut Vec<&'n str>) {
    found.extend(node.as_str());
    node.as_array().unwrap_or_default().iter().for_each(|element| paths(element, found));
}

/// Writes each path of `expanded` as its counterpart in `raw`, and any other beneath `home` with `~`.
fn abbreviate(node: &mut Node, expanded: &[&str], raw: &[&str], home: Option<&Path>) {
    match &mut node.value {
        Value::Array(elements) => elements.iter_mut().for_each(|it| abbreviate(it, expanded, raw, home)),
        Value::String(path) => {
            let known = expanded
                .iter()
                .zip(raw)
                .find(|(expanded, _)| *expanded == path)
                .map(|(_, raw)| (*raw).to_owned());
            let in_home = || Some(format!("~/{}", Path::new(path).strip_prefix(home?).ok()?.to_str()?));
            *path = known.or_else(in_home).unwrap_or_else(|| path.clone());
        }
        _ => {}
    }
}
