//! Trying edits on the type before they are written.
//!
//! An edit is admitted if the type still loads, with the higher layers and without them, and
//! nothing else in it changes.

use scratch_manifest::{Node, Table};

use super::declared::DeclaredRules;
use super::higher::{HigherLayers, overriding_at};
use super::likeness::{self, agree};
use super::plan::{Edit, EditReason, KeyPath, Layers, SavePlan};
use crate::preferences::serde::pass::{TypedPass, UnusedKeys};
use crate::preferences::tree::{self, PathSet};
use crate::{Package, Result};

/// Fewer records than this are tried one by one.
const MIN_RECORDS: usize = 8;

/// Loads a table as some type, and serializes the result. `None` if either fails.
pub(super) type RoundTrip = fn(&TypedPass<'_>, &Table) -> Option<Node>;

/// Shows a table as the saved value's type sees it.
#[derive(Clone, Copy)]
pub(super) struct SavedType<'a> {
    pub(super) package: &'a Package,
    pub(super) rules: DeclaredRules<'a>,
    pub(super) round_trip: RoundTrip,
}

pub(super) struct TypedValue {
    pub(super) node: Node,
    pub(super) unused_keys: UnusedKeys,
}

impl SavedType<'_> {
    pub(super) fn load(self, table: &Table) -> Option<TypedValue> {
        let pass = TypedPass::recording(self.package);
        let mut table = self.rules.with_defaults(table);
        self.rules.declarations.mark_measures(&mut table);
        let node = self.rules.as_loaded_now(&(self.round_trip)(&pass, &table)?, &table);
        Some(TypedValue { node, unused_keys: pass.into_unused_keys() })
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum EditVerdict {
    Good,
    /// It does no harm, but does not give the wanted value either, or gives it two names.
    Weak,
    Harmful,
}

pub(super) struct Trial<'a> {
    layers: &'a Layers,
    saved_type: SavedType<'a>,
    /// What the saved value itself loads as.
    goal: &'a Node,
    /// What loads now, without the higher layers and with them.
    before: [Option<&'a TypedValue>; 2],
    possible_aliases: Vec<KeyPath>,
    /// Keys that differ between two loads of the same table, such as a random default.
    unstable: PathSet,
    plan: SavePlan,
    /// Changes that do harm, given the edits that were admitted before them.
    refused: Vec<Edit>,
}

impl<'a> Trial<'a> {
    pub(super) fn new(
        layers: &'a Layers,
        saved_type: SavedType<'a>,
        goal: &'a Node,
        before: [Option<&'a TypedValue>; 2],
        possible_aliases: Vec<KeyPath>,
    ) -> Self {
        let (unstable, plan, refused) = Default::default();
        Self { layers, saved_type, goal, before, possible_aliases, unstable, plan, refused }
    }

    /// `plan` with the edits that hold, and a word on each change that will not load.
    pub(super) fn admit(mut self, mut plan: SavePlan) -> Result<SavePlan> {
        let edits = std::mem::take(&mut plan.edits);
        self.plan = plan;
        // Copied into the scope, a key that the type passed over may come to choose a variant.
        if !self.possible_aliases.is_empty() && self.judge(&[])? == EditVerdict::Harmful {
            self.plan.staying.extend_from_slice(&self.possible_aliases);
        }
        let edits = self.admit_records(edits)?;
        if !edits.is_empty() && !self.accepts(&edits, EditVerdict::Good)? {
            self.find_unstable();
            self.admit_some(&edits)?;
            self.reconsider()?;
        }
        if !self.layers.above.is_empty() {
            self.find_overridden()?;
        }
        Ok(self.plan)
    }

    /// Where many tables change one field that they all have under another name, the first shows which name
    /// that is. Trying each by itself would load the whole type for each. Returns the other edits.
    fn admit_records(&mut self, edits: Vec<Edit>) -> Result<Vec<Edit>> {
        let mut aliases = PathSet::default();
        self.possible_aliases.iter().for_each(|path| aliases.insert(path));
        let (mut rest, mut others) = (edits, Vec::new());
        let mut names = Vec::from_iter(self.possible_aliases.iter().filter_map(|path| path.last().cloned()));
        names.sort();
        let frequent = names.chunk_by(String::eq).filter(|same| same.len() >= MIN_RECORDS);
        for alias in frequent.map(|same| &same[0]) {
            let may_need_it = |edit: &Edit| {
                let parent = &edit.written[..edit.written.len() - 1];
                edit.reason == EditReason::Changed
                    && self.layers.alone.at(&edit.written).is_none()
                    && aliases.contains(&tree::joined(parent, alias))
            };
            let mut candidates: Vec<Edit>;
            (candidates, rest) = rest.into_iter().partition(may_need_it);
            candidates.sort_by(|left, right| left.key.last().cmp(&right.key.last()));
            for alike in candidates.chunk_by(|left, right| left.key.last() == right.key.last()) {
                let reworded = Vec::from_iter(
                    alike.iter().flat_map(|edit| [edit.taking_over(alias, edit.key.len() - 1), edit.clone()]),
                );
                if alike.len() < MIN_RECORDS {
                    others.extend_from_slice(alike);
                } else if self.accepts(&alike[..1], EditVerdict::Good)? {
                    rest.extend_from_slice(&alike[1..]);
                } else if !self.accepts(&reworded[..2], EditVerdict::Good)? {
                    rest.extend_from_slice(alike);
                } else if !self.accepts(&reworded[2..], EditVerdict::Good)? {
                    others.extend_from_slice(&alike[1..]);
                }
            }
        }
        others.append(&mut rest);
        Ok(others)
    }

    /// Edits of one table may need each other, so they are parted last.
    fn admit_some(&mut self, edits: &[Edit]) -> Result<()> {
        if let [edit] = edits {
            return self.admit_one(edit);
        }
        let (mut cut, mut best) = (1, (usize::MAX, 0));
        for at in 1..edits.len() {
            let (before, after) = (&edits[at - 1].key, &edits[at].key);
            let shared =
                (0..before.len()).take_while(|depth| after.get(*depth) == Some(&before[*depth])).count();
            let cost = (shared, at.abs_diff(edits.len() / 2));
            if cost < best {
                (cut, best) = (at, cost);
            }
        }
        for part in [&edits[..cut], &edits[cut..]] {
            if !self.accepts(part, EditVerdict::Good)? {
                self.admit_some(part)?;
            }
        }
        Ok(())
    }

    fn admit_one(&mut self, edit: &Edit) -> Result<()> {
        if self.accepts(std::slice::from_ref(edit), EditVerdict::Good)? || edit.reason != EditReason::Changed
        {
            return Ok(());
        }
        for rewording in self.rewordings(edit) {
            if self.accepts(&rewording, EditVerdict::Good)? {
                return Ok(());
            }
        }
        if !self.accepts(std::slice::from_ref(edit), EditVerdict::Weak)? {
            self.refused.push(edit.clone());
        }
        Ok(())
    }

    /// A change may need a later one, as a flattened enum's tag needs the fields of its variant.
    fn reconsider(&mut self) -> Result<()> {
        let mut count = usize::MAX;
        while self.refused.len() < std::mem::replace(&mut count, self.refused.len()) {
            let refused = std::mem::take(&mut self.refused);
            if !refused.is_empty() && !self.accepts(&refused, EditVerdict::Good)? {
                refused.iter().try_for_each(|edit| self.admit_one(edit))?;
            }
        }
        let higher = HigherLayers::new(&self.layers.above);
        for Edit { key, .. } in std::mem::take(&mut self.refused) {
            let around =
                (1..=key.len()).rev().map(|depth| higher.at(&key[..depth])).find(HigherLayers::has_say);
            self.plan.left_out.push((key, around.unwrap_or_default().inseparable()));
        }
        Ok(())
    }

    /// Ways to make `edit` where the layers have its key, or a table around it, under another name.
    fn rewordings(&self, edit: &Edit) -> Vec<Vec<Edit>> {
        let mut rewordings = Vec::new();
        for depth in (0..edit.key.len()).rev() {
            let parent = &edit.written[..depth];
            let mut names = Vec::new();
            if edit.written[depth] != edit.key[depth] {
                names.push(&edit.written[depth]);
            }
            for path in self
                .possible_aliases
                .iter()
                .filter(|path| path.len() == depth + 1 && path.starts_with(parent))
            {
                names.push(&path[depth]);
            }
            let written = [parent, &edit.key[depth..]].concat();
            let edit = Edit { written, ..edit.clone() };
            let rename = |name: &String| edit.taking_over(name, depth);
            for name in &names {
                rewordings.push(vec![rename(name), edit.clone()]);
            }
            // A name that was overruled so far would show once the winner is gone.
            for other in names.iter().filter(|name| self.plan.staying.contains(&tree::joined(parent, name))) {
                for name in &names {
                    rewordings.push(vec![rename(name), rename(other), edit.clone()]);
                }
            }
        }
        rewordings
    }

    /// Adds `edits` to the plan if they are no worse than `worst`.
    fn accepts(&mut self, edits: &[Edit], worst: EditVerdict) -> Result<bool> {
        let admitted = self.plan.edits.len();
        self.plan.edits.extend_from_slice(edits);
        let is_accepted = self.judge(edits)? <= worst;
        if !is_accepted {
            self.plan.edits.truncate(admitted);
        }
        Ok(is_accepted)
    }

    fn after(&self) -> Result<[Table; 2]> {
        self.layers.with_own(self.plan.table(self.layers)?)
    }

    fn judge(&self, latest: &[Edit]) -> Result<EditVerdict> {
        let [alone, loaded] = self.after()?;
        let (mut verdict, mut is_judged) = (EditVerdict::Good, false);
        let sides = if self.layers.above.is_empty() { 1 } else { 2 };
        for (table, before) in [alone, loaded].iter().zip(self.before).take(sides) {
            let after = match (self.saved_type.load(table), before) {
                (Some(after), _) => after,
                (None, Some(_)) => return Ok(EditVerdict::Harmful),
                (None, None) => continue,
            };
            if before.is_some_and(|before| self.has_side_effects(&before.node, &after.node)) {
                return Ok(EditVerdict::Harmful);
            }
            // The lowest side that loads shows best what the scope says.
            let has_repeats =
                after.unused_keys.repeats > before.map_or(0, |before| before.unused_keys.repeats);
            if has_repeats || (!is_judged && latest.iter().any(|edit| self.misses(edit, &after.node))) {
                verdict = EditVerdict::Weak;
            }
            is_judged = true;
        }
        Ok(if is_judged { verdict } else { EditVerdict::Weak })
    }

    fn misses(&self, edit: &Edit, after: &Node) -> bool {
        edit.reason == EditReason::Changed
            && !agree(tree::at(after, &edit.key), tree::at(self.goal, &edit.key))
    }

    fn has_side_effects(&self, before: &Node, after: &Node) -> bool {
        let (mut changed, mut around_changed) = (PathSet::default(), PathSet::default());
        for Edit { key, .. } in self.plan.edits.iter().filter(|edit| edit.reason == EditReason::Changed) {
            changed.insert(key);
            (1..key.len()).for_each(|depth| around_changed.insert(&key[..depth]));
        }
        let mut differences = Vec::new();
        likeness::differences(Some(before), Some(after), &[], &agree, &mut differences);
        differences.iter().any(|path| {
            let is_asked_for = (1..=path.len()).any(|depth| changed.contains(&path[..depth]));
            let is_made_for_a_change = || tree::at(before, path).is_none() && around_changed.contains(path);
            // Such as a field that the type computes from a changed one.
            let follows = || {
                let [alone, loaded] =
                    self.before.map(|seen| seen.and_then(|seen| tree::at(&seen.node, path)));
                agree(alone, loaded) && agree(tree::at(after, path), tree::at(self.goal, path))
            };
            !(is_asked_for || self.unstable.contains(path) || is_made_for_a_change() || follows())
        })
    }

    fn find_unstable(&mut self) {
        let mut found = Vec::new();
        for (table, before) in [&self.layers.alone, &self.layers.loaded].into_iter().zip(self.before) {
            if let Some((before, again)) = before.zip(self.saved_type.load(table)) {
                likeness::differences(Some(&before.node), Some(&again.node), &[], &agree, &mut found);
            }
        }
        found.iter().for_each(|path| self.unstable.insert(path));
    }

    fn find_overridden(&mut self) -> Result<()> {
        let [_, loaded] = self.after()?;
        let (after, higher) = (self.saved_type.load(&loaded), HigherLayers::new(&self.layers.above));
        for edit in self.plan.edits.iter().filter(|edit| edit.reason == EditReason::Changed) {
            let cause = higher.at(&edit.key).cause();
            let cause = match &after {
                Some(after) if self.misses(edit, &after.node) => cause.or_else(|| {
                    let node = loaded.at(&edit.written);
                    let winner =
                        node.and_then(|node| after.unused_keys.overruled_by(edit.written.last()?, node));
                    Some(winner.map_or("a higher layer overrides it".to_owned(), overriding_at))
                }),
                Some(_) => None,
                None => cause,
            };
            self.plan.overridden.extend(cause.map(|cause| (edit.key.clone(), cause)));
        }
        Ok(())
    }
}
