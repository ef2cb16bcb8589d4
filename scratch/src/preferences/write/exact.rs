//! The changes in a value whose type also loads: how it differs from what that type would load now.
//!
//! A key that the caller did not change is never written from the value. So nothing that a higher
//! layer supplied can reach the scope that way, whatever the type made of it.

use std::collections::HashSet;

use scratch_manifest::preferences::{LayerTable, merge_all};
use scratch_manifest::{Layer, Node, Table};

use super::higher::HigherLayers;
use super::likeness::{self, Traces};
use super::plan::{Edit, EditReason, FieldPath, KeyPath, Layers, SavePlan};
use super::trial::{SavedType, Trial, TypedValue};
use crate::Result;
use crate::preferences::serde::pass::UnusedKeys;
use crate::preferences::tree;

/// The plan for saving `wanted`. `None` if the type does not load, and so cannot tell.
///
/// An edit gives the value as it was `before`, and nothing but its changes is then written.
pub(super) fn plan(
    wanted: &Node,
    before: Option<&Node>,
    layers: &Layers,
    saved_type: SavedType<'_>,
) -> Result<Option<SavePlan>> {
    let wanted_table = wanted.as_table().cloned().unwrap_or_default();
    let goal = match saved_type.load(&wanted_table) {
        Some(seen) => seen.node,
        // It may need a field that it reads and does not write.
        None if saved_type.load(&overlaid(&layers.loaded, &wanted_table)?).is_some() => wanted.clone(),
        None => return Ok(None),
    };
    let loaded = saved_type.load(&layers.loaded);
    let without_higher = if layers.above.is_empty() { None } else { saved_type.load(&layers.alone) };
    let alone = if layers.above.is_empty() { loaded.as_ref() } else { without_higher.as_ref() };
    let completed = if loaded.is_none() { completed(&wanted_table, layers, saved_type)? } else { None };
    let Some(base) = loaded.as_ref().or(completed.as_ref()) else { return Ok(None) };

    let aliases = if layers.above.is_empty() {
        Some(UnusedKeys::default())
    } else {
        aliases_above(&base.node, layers, saved_type)?
    };
    let readings = Vec::from_iter(without_higher.iter().chain([base]));
    let mut walk =
        ChangeFinder { readings, aliases, plan: SavePlan::default(), possible_aliases: Vec::new() };
    let views = TypedViews {
        base: Some(before.unwrap_or(&base.node)),
        alone: alone.map(|seen| &seen.node),
        written: Some(&layers.alone),
        higher: HigherLayers::new(&layers.above),
        is_aliased: false,
    };
    walk.table(&FieldPath::default(), &wanted_table, &views);
    let ChangeFinder { mut plan, possible_aliases, .. } = walk;
    plan.edits.retain(|edit| edit.reason == EditReason::Changed || edit.check(layers).is_ok());
    plan.edits.iter().try_for_each(|edit| edit.check(layers))?;

    plan.is_only_edits = before.is_some();
    plan.keep_unknown(layers);
    if plan.is_only_edits {
        let changed =
            plan.edits.iter().filter(|edit| edit.reason == EditReason::Changed && edit.key.len() > 1);
        let tables: HashSet<String> = changed.map(|edit| edit.key[0].clone()).collect();
        // A table may not load with only the key that changed.
        plan.edits.retain(|edit| edit.reason == EditReason::Changed || tables.contains(&edit.key[0]));
    }
    let admit = |plan| {
        Trial::new(layers, saved_type, &goal, [alone, loaded.as_ref()], possible_aliases.clone()).admit(plan)
    };
    // A type's own default for a declared key is nobody's choice, and is written only if a change needs it.
    let mut sparing = plan.clone();
    sparing.edits.retain(|edit| {
        edit.reason != EditReason::Defaulted
            || !(plan.is_only_edits || saved_type.rules.declarations.knows(&edit.key))
    });
    let has_others = sparing.edits.len() < plan.edits.len();
    let sparing = admit(sparing)?;
    let plan =
        if has_others && sparing.left_out.len() > plan.left_out.len() { admit(plan)? } else { sparing };
    // With nothing above, there is nothing to be separated from, and the value can be stored whole.
    Ok(Some(plan).filter(|plan| plan.left_out.is_empty() || !layers.above.is_empty()))
}

/// What the layers give to a type that misses a field in them, as it does before its first save.
fn completed(wanted: &Table, layers: &Layers, saved_type: SavedType<'_>) -> Result<Option<TypedValue>> {
    fn drop_borrowed(base: &mut Node, wanted: &Table, loaded: &Table, seen: &TypedValue) {
        let Some(table) = base.as_table_mut() else { return };
        for (key, node) in wanted.iter() {
            match (tree::child(loaded, key).map(Node::as_table), node.as_table().zip(table.get_mut(key))) {
                (None, _) if !seen.unused_keys.is_overruled_anywhere(key) => drop(table.remove(key)),
                (Some(Some(loaded)), Some((wanted, base))) => drop_borrowed(base, wanted, loaded, seen),
                _ => {}
            }
        }
    }
    Ok(saved_type.load(&overlaid(wanted, &layers.loaded)?).map(|seen| {
        let mut node = seen.node.clone();
        drop_borrowed(&mut node, wanted, &layers.loaded, &seen);
        TypedValue { node, ..seen }
    }))
}

/// Lays the higher layers over every field under its own name, to see which ones give way to an alias.
fn aliases_above(base: &Node, layers: &Layers, saved_type: SavedType<'_>) -> Result<Option<UnusedKeys>> {
    let both = overlaid(base.as_table().unwrap_or(&Table::default()), &merge_all(layers.above.clone())?)?;
    Ok(saved_type.load(&both).map(|seen| seen.unused_keys))
}

fn overlaid(lower: &Table, upper: &Table) -> Result<Table> {
    let both = [(Layer::Shipped, lower), (Layer::Environment, upper)];
    Ok(merge_all(both.map(|(layer, table)| LayerTable { layer, table: table.clone() }))?)
}

/// One table, as each side has it.
struct TypedViews<'a> {
    /// What the type loads now.
    base: Option<&'a Node>,
    /// What it loads from the scope and the layers below.
    alone: Option<&'a Node>,
    /// What those layers hold.
    written: Option<&'a Table>,
    higher: HigherLayers<'a>,
    /// Whether a higher layer sets it, or a table around it, under another name.
    is_aliased: bool,
}

struct ChangeFinder<'a> {
    /// Without the higher layers, if the type loads so, and with them.
    readings: Vec<&'a TypedValue>,
    /// What [`aliases_above`] found, if it could tell.
    aliases: Option<UnusedKeys>,
    plan: SavePlan,
    /// Keys that the type may read and does not write, such as aliases.
    possible_aliases: Vec<KeyPath>,
}

impl ChangeFinder<'_> {
    fn is_aliased(&self, key: &str) -> bool {
        match &self.aliases {
            Some(unused_keys) => unused_keys.is_overruled_anywhere(key),
            None => self.readings.len() == 1,
        }
    }

    fn table(&mut self, field: &FieldPath, wanted: &Table, views: &TypedViews<'_>) {
        let empty = Table::default();
        let base = views.base.and_then(Node::as_table).unwrap_or(&empty);
        let alone = views.alone.and_then(Node::as_table).unwrap_or(&empty);
        let is_typed = |key: &str| wanted.get(key).is_some() || base.get(key).is_some();
        let mut matched = HashSet::new();
        for (key, _) in wanted.iter().chain(base.iter().filter(|(key, _)| wanted.get(key).is_none())) {
            let (field, written) = field.child(key, views.written, &is_typed);
            matched.extend(field.written.last().cloned());
            let child = TypedViews {
                base: base.get(key),
                alone: alone.get(key),
                written: written.and_then(Node::as_table),
                higher: views.higher.child(key),
                is_aliased: views.is_aliased || self.is_aliased(key),
            };
            self.key(&field, wanted.get(key), written, &child);
        }
        for (key, node) in views.written.unwrap_or(&empty).iter() {
            let path = tree::joined(&field.written, key);
            // Copied into one file, two names of a field would no longer say which layer wins.
            if let Some(winner) =
                self.readings.iter().find_map(|seen| seen.unused_keys.overruled_by(key, node))
            {
                let siblings = views.written.into_iter().flat_map(Table::iter);
                let merged = siblings.filter(|(_, other)| {
                    other.origin == *winner && other.as_table().and(node.as_table()).is_some()
                });
                self.plan
                    .staying
                    .extend(merged.map(|(key, _)| tree::joined(&field.written, key)).chain([path.clone()]));
            }
            if matched.contains(key) {
                continue;
            }
            if alone.get(key).is_some() || views.higher.child(key).has_say() {
                self.plan.staying.push(path);
            } else if self.readings.iter().any(|seen| seen.unused_keys.is_unknown(key, node)) {
                let field = FieldPath { key: tree::joined(&field.key, key), written: path };
                self.plan.edits.push(Edit::new(&field, None, None, EditReason::Unknown));
            } else {
                self.possible_aliases.push(path);
            }
        }
    }

    fn key(
        &mut self,
        field: &FieldPath,
        wanted: Option<&Node>,
        written: Option<&Node>,
        views: &TypedViews<'_>,
    ) {
        let TypedViews { base, alone, ref higher, is_aliased, .. } = *views;
        let is_changed = wanted != base;
        let differs_alone = self.readings.len() > 1 && !likeness::agree(base, alone);
        let is_touched = higher.has_say() || is_aliased || differs_alone;
        let nested = wanted.filter(|wanted| base.is_some_and(|base| likeness::is_same_variant(wanted, base)));
        let goes_by_key = match (is_changed, is_touched) {
            // An alias may hold the table, and then its other keys must stay.
            (true, _) => true,
            (false, true) => views.written.is_some() && !higher.covers() && is_same_alone(base, alone),
            (false, false) => views.written.is_some(),
        };
        if let Some(table) = nested.and_then(Node::as_table).filter(|_| goes_by_key) {
            if is_touched && !is_same_alone(base, alone) {
                self.plan.staying.push(field.written.clone());
            }
            return self.table(field, table, views);
        }
        if is_changed || is_touched {
            self.plan.staying.push(field.written.clone());
        }
        if is_changed {
            self.change(field, wanted, written, views, is_touched);
        } else if !is_touched && written.is_none() && alone.is_some() {
            self.plan.edits.push(Edit::new(field, alone, None, EditReason::Defaulted));
        }
    }

    fn change(
        &mut self,
        field: &FieldPath,
        wanted: Option<&Node>,
        written: Option<&Node>,
        views: &TypedViews<'_>,
        is_touched: bool,
    ) {
        // Hidden, it has the type's default, which is nobody's secret.
        let supplied = views.base.filter(|_| is_touched && (views.is_aliased || !views.higher.only_hides()));
        let held = || Traces::of(views.alone.into_iter().chain(written));
        if wanted
            .zip(supplied)
            .is_some_and(|(wanted, supplied)| Traces::of([supplied]).show_in(wanted, &held()))
        {
            return self.plan.left_out.push((field.key.clone(), views.higher.inseparable()));
        }
        self.plan.edits.push(Edit::new(field, wanted, written, EditReason::Changed));
    }
}

/// Whether the higher layers leave the choice of an enum's variant as it is, as far as is known.
fn is_same_alone(base: Option<&Node>, alone: Option<&Node>) -> bool {
    base.zip(alone).is_none_or(|(base, alone)| likeness::is_same_variant(base, alone))
}
