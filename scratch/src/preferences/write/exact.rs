//! The changes in a value whose type also loads: how it differs from what that type would load now.
//!
//! A key that the caller did not change is never written from the value. So nothing that a higher
//! layer supplied can reach the scope that way, whatever the type made of it.

use std::collections::HashSet;

use scratch_manifest::preferences::{LayerTable, merge_all};
use scratch_manifest::{Layer, Node, Table};

use super::higher::Higher;
use super::likeness::{self, Traces};
use super::plan::{Edit, Layers, Path, Place, Plan, Reason};
use super::trial::{Lens, Seen, Trial};
use crate::Result;
use crate::preferences::serde::reading::Findings;
use crate::preferences::tree;

/// The plan for saving `wanted`. `None` if the type does not load, and so cannot tell.
pub(super) fn plan(wanted: &Node, layers: &Layers, lens: Lens<'_>) -> Result<Option<Plan>> {
    let wanted_table = wanted.as_table().cloned().unwrap_or_default();
    let goal = match lens.look(&wanted_table) {
        Some(seen) => seen.node,
        // It may need a field that it reads and does not write.
        None if lens.look(&overlaid(&layers.loaded, &wanted_table)?).is_some() => wanted.clone(),
        None => return Ok(None),
    };
    let loaded = lens.look(&layers.loaded);
    let without_higher = if layers.above.is_empty() { None } else { lens.look(&layers.alone) };
    let alone = if layers.above.is_empty() { loaded.as_ref() } else { without_higher.as_ref() };
    let completed = if loaded.is_none() { completed(&wanted_table, layers, lens)? } else { None };
    let Some(base) = loaded.as_ref().or(completed.as_ref()) else { return Ok(None) };

    let aliases = if layers.above.is_empty() {
        Some(Findings::default())
    } else {
        aliases_above(&base.node, layers, lens)?
    };
    let readings = Vec::from_iter(without_higher.iter().chain([base]));
    let mut walk = Walk { readings, aliases, plan: Plan::default(), spare: Vec::new() };
    let sides = Sides {
        base: Some(&base.node),
        alone: alone.map(|seen| &seen.node),
        written: Some(&layers.alone),
        higher: Higher::new(&layers.above),
        is_aliased: false,
    };
    walk.table(&Place::default(), &wanted_table, &sides);
    let Walk { mut plan, spare, .. } = walk;
    plan.edits.retain(|edit| edit.reason == Reason::Changed || edit.check(layers).is_ok());
    plan.edits.iter().try_for_each(|edit| edit.check(layers))?;

    plan.keep_unknown(layers);
    let admit = |plan| Trial::new(layers, lens, &goal, [alone, loaded.as_ref()], spare.clone()).admit(plan);
    // A type's own default for a declared key is nobody's choice, and is written only if a change needs it.
    let mut sparing = plan.clone();
    sparing
        .edits
        .retain(|edit| edit.reason != Reason::Defaulted || !lens.rules.declarations.knows(&edit.key));
    let has_others = sparing.edits.len() < plan.edits.len();
    let sparing = admit(sparing)?;
    let plan =
        if has_others && sparing.left_out.len() > plan.left_out.len() { admit(plan)? } else { sparing };
    // With nothing above, there is nothing to be separated from, and the value can be stored whole.
    Ok(Some(plan).filter(|plan| plan.left_out.is_empty() || !layers.above.is_empty()))
}

/// What the layers give to a type that misses a field in them, as it does before its first save.
fn completed(wanted: &Table, layers: &Layers, lens: Lens<'_>) -> Result<Option<Seen>> {
    fn drop_borrowed(base: &mut Node, wanted: &Table, loaded: &Table, seen: &Seen) {
        let Some(table) = base.as_table_mut() else { return };
        for (key, node) in wanted.iter() {
            match (tree::child(loaded, key).map(Node::as_table), node.as_table().zip(table.get_mut(key))) {
                (None, _) if !seen.findings.is_overruled_anywhere(key) => drop(table.remove(key)),
                (Some(Some(loaded)), Some((wanted, base))) => drop_borrowed(base, wanted, loaded, seen),
                _ => {}
            }
        }
    }
    Ok(lens.look(&overlaid(wanted, &layers.loaded)?).map(|seen| {
        let mut node = seen.node.clone();
        drop_borrowed(&mut node, wanted, &layers.loaded, &seen);
        Seen { node, ..seen }
    }))
}

/// Lays the higher layers over every field under its own name, to see which ones give way to an alias.
fn aliases_above(base: &Node, layers: &Layers, lens: Lens<'_>) -> Result<Option<Findings>> {
    let both = overlaid(base.as_table().unwrap_or(&Table::default()), &merge_all(layers.above.clone())?)?;
    Ok(lens.look(&both).map(|seen| seen.findings))
}

fn overlaid(lower: &Table, upper: &Table) -> Result<Table> {
    let both = [(Layer::Shipped, lower), (Layer::Environment, upper)];
    Ok(merge_all(both.map(|(layer, table)| LayerTable { layer, table: table.clone() }))?)
}

/// One table, as each side has it.
struct Sides<'a> {
    /// What the type loads now.
    base: Option<&'a Node>,
    /// What it loads from the scope and the layers below.
    alone: Option<&'a Node>,
    /// What those layers hold.
    written: Option<&'a Table>,
    higher: Higher<'a>,
    /// Whether a higher layer sets it, or a table around it, under another name.
    is_aliased: bool,
}

struct Walk<'a> {
    /// Without the higher layers, if the type loads so, and with them.
    readings: Vec<&'a Seen>,
    /// What [`aliases_above`] found, if it could tell.
    aliases: Option<Findings>,
    plan: Plan,
    /// Keys that the type may read and does not write, such as aliases.
    spare: Vec<Path>,
}

impl Walk<'_> {
    fn is_aliased(&self, key: &str) -> bool {
        match &self.aliases {
            Some(findings) => findings.is_overruled_anywhere(key),
            None => self.readings.len() == 1,
        }
    }

    fn table(&mut self, place: &Place, wanted: &Table, sides: &Sides<'_>) {
        let empty = Table::default();
        let base = sides.base.and_then(Node::as_table).unwrap_or(&empty);
        let alone = sides.alone.and_then(Node::as_table).unwrap_or(&empty);
        let is_typed = |key: &str| wanted.get(key).is_some() || base.get(key).is_some();
        let mut matched = HashSet::new();
        for (key, _) in wanted.iter().chain(base.iter().filter(|(key, _)| wanted.get(key).is_none())) {
            let (place, written) = place.child(key, sides.written, &is_typed);
            matched.extend(place.written.last().cloned());
            let child = Sides {
                base: base.get(key),
                alone: alone.get(key),
                written: written.and_then(Node::as_table),
                higher: sides.higher.child(key),
                is_aliased: sides.is_aliased || self.is_aliased(key),
            };
            self.key(&place, wanted.get(key), written, &child);
        }
        for (key, node) in sides.written.unwrap_or(&empty).iter() {
            let path = tree::joined(&place.written, key);
            // Copied into one file, two names of a field would no longer say which layer wins.
            if let Some(winner) = self.readings.iter().find_map(|seen| seen.findings.overruled_by(key, node))
            {
                let siblings = sides.written.into_iter().flat_map(Table::iter);
                let merged = siblings.filter(|(_, other)| {
                    other.origin == *winner && other.as_table().and(node.as_table()).is_some()
                });
                self.plan
                    .staying
                    .extend(merged.map(|(key, _)| tree::joined(&place.written, key)).chain([path.clone()]));
            }
            if matched.contains(key) {
                continue;
            }
            if alone.get(key).is_some() || sides.higher.child(key).has_say() {
                self.plan.staying.push(path);
            } else if self.readings.iter().any(|seen| seen.findings.is_unknown(key, node)) {
                let place = Place { key: tree::joined(&place.key, key), written: path };
                self.plan.edits.push(Edit::new(&place, None, None, Reason::Unknown));
            } else {
                self.spare.push(path);
            }
        }
    }

    fn key(&mut self, place: &Place, wanted: Option<&Node>, written: Option<&Node>, sides: &Sides<'_>) {
        let Sides { base, alone, ref higher, is_aliased, .. } = *sides;
        let is_changed = wanted != base;
        let differs_alone = self.readings.len() > 1 && !likeness::agree(base, alone);
        let is_touched = higher.has_say() || is_aliased || differs_alone;
        let nested = wanted.filter(|wanted| base.is_some_and(|base| likeness::is_same_variant(wanted, base)));
        let goes_by_key = match (is_changed, is_touched) {
            // An alias may hold the table, and then its other keys must stay.
            (true, _) => true,
            (false, true) => sides.written.is_some() && !higher.covers() && is_same_alone(base, alone),
            (false, false) => sides.written.is_some(),
        };
        if let Some(table) = nested.and_then(Node::as_table).filter(|_| goes_by_key) {
            if is_touched && !is_same_alone(base, alone) {
                self.plan.staying.push(place.written.clone());
            }
            return self.table(place, table, sides);
        }
        if is_changed || is_touched {
            self.plan.staying.push(place.written.clone());
        }
        if is_changed {
            self.change(place, wanted, written, sides, is_touched);
        } else if !is_touched && written.is_none() && alone.is_some() {
            self.plan.edits.push(Edit::new(place, alone, None, Reason::Defaulted));
        }
    }

    fn change(
        &mut self,
        place: &Place,
        wanted: Option<&Node>,
        written: Option<&Node>,
        sides: &Sides<'_>,
        is_touched: bool,
    ) {
        // Hidden, it has the type's default, which is nobody's secret.
        let supplied = sides.base.filter(|_| is_touched && (sides.is_aliased || !sides.higher.only_hides()));
        let held = || Traces::of(sides.alone.into_iter().chain(written));
        if wanted
            .zip(supplied)
            .is_some_and(|(wanted, supplied)| Traces::of([supplied]).show_in(wanted, &held()))
        {
            return self.plan.left_out.push((place.key.clone(), sides.higher.inseparable()));
        }
        self.plan.edits.push(Edit::new(place, wanted, written, Reason::Changed));
    }
}

/// Whether the higher layers leave the choice of an enum's variant as it is, as far as is known.
fn is_same_alone(base: Option<&Node>, alone: Option<&Node>) -> bool {
    base.zip(alone).is_none_or(|(base, alone)| likeness::is_same_variant(base, alone))
}
