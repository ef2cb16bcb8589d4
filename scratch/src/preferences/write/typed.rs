//! Writing the difference between two values of the caller's type, and loading that type again to check it.

use std::collections::HashSet;

use scratch_manifest::preferences::declared::{Meaning, node_at, node_at_mut};
use scratch_manifest::{Layer, Node, Origin, Table, render};

use super::changes::Comparison;
use super::copying::{inseparable, is_private, refuse_copies};
use super::elements::as_written;
use super::keys::Change;
use super::reloading::{CallersType, Reload};
use super::scope::Scope;
use super::standing::{Inherited, stand_alone};
use super::transaction::{MAX_NAMED, Transaction, write};
use crate::preferences::tree;
use crate::{Error, ErrorKind, Package, Result};

/// Writes how `after` differs from `before`, which is what the type loads now.
pub(super) fn edit(
    transaction: &mut Transaction<'_>,
    reload: Reload,
    before: &Node,
    after: &Node,
) -> Result<()> {
    let (mut caller, loaded) = (CallersType::new(transaction.package, Some(reload)), transaction.loaded()?);
    caller.load(&loaded)?;
    Edit { transaction, caller, after, is_whole: false }.write(before, &loaded)
}

/// An edit that assigns `after`.
pub(super) fn save(package: &Package, scope: Scope, after: &Node, reload: Option<Reload>) -> Result<()> {
    write(package, scope, &|transaction| {
        transaction.require(Layer::Unsaved)?;
        let (mut caller, loaded) = (CallersType::new(package, reload), transaction.loaded()?);
        // Before its first save a type may miss fields, and a value that it refuses may be what this save mends.
        let before = caller.load(&loaded).or_else(|_| caller.load(&filled(loaded.clone(), after)));
        caller.reload.take_if(|_| before.is_err());
        let before = before.unwrap_or_else(|_| loaded.clone().into());
        Edit { transaction, caller, after, is_whole: true }.write(&before, &loaded)
    })
}

/// `table`, with whatever it lacks of `others` as the lowest layer.
fn filled(mut table: Table, others: &Node) -> Table {
    for (key, other) in others.as_table().into_iter().flat_map(Table::iter) {
        if let Some(node) = node_at_mut(&mut table, &[key.to_owned()]) {
            node.as_table_mut().into_iter().for_each(|nested| *nested = filled(nested.clone(), other));
        } else {
            let mut node = other.clone();
            node.set_origin(&Origin::of_program_defaults());
            table.insert(key, node);
        }
    }
    table
}

struct Edit<'a, 't> {
    transaction: &'a mut Transaction<'t>,
    caller: CallersType<'a>,
    after: &'a Node,
    /// Whether the caller gave a whole value, so that a project stands alone and every key is checked.
    is_whole: bool,
}

impl Edit<'_, '_> {
    fn write(mut self, before: &Node, loaded: &Table) -> Result<()> {
        let (alone, scope, package) =
            (self.transaction.alone()?, self.transaction.scope(), self.transaction.package);
        let Comparison { mut changes, unset: [near, far], .. } =
            Comparison::of(self.transaction, Some(&mut self.caller), [before, self.after], [&alone, loaded]);
        // An array would replace one that the caller never saw. If the type cannot be asked, any key from above
        // may be an alias, or choose the variant of its table.
        let is_blind = self.caller.reload.is_none();
        for Change { key, node, above, .. } in &changes {
            if let Some(above) =
                above.as_ref().filter(|_| is_blind || node.iter().any(|it| it.as_array().is_some()))
            {
                return Err(inseparable(package, key, node_at(loaded, above)));
            }
        }
        let mut suspects = if is_blind { tree::leaves(loaded) } else { Vec::new() };
        suspects.retain(|(key, leaf)| is_private(leaf, scope) && !has(self.after, key));
        refuse_copies(
            self.transaction,
            &changes,
            &Vec::from_iter(suspects.into_iter().map(|(_, leaf)| leaf)),
        )?;
        for Change { key, node, old, source, .. } in &mut changes {
            let source = source.as_ref().filter(|it| !is_private(it, scope));
            *node = node
                .take()
                .map(|new| as_written(&self.caller, key, new, old.as_ref(), source))
                .transpose()?;
        }
        let mut below = CallersType::new(package, self.caller.reload);
        let loads_alone = alone != *loaded && below.load(&alone).is_ok();
        if self.is_whole {
            self.stand_alone(&changes, loaded, &below)?;
        }

        // A table may not load as meant with only the keys that changed. It then gets the fields that it lacks.
        let touched = HashSet::from_iter(changes.iter().map(|change| change.key[0].clone()));
        let mut outcome = Ok(());
        for (round, changes) in [changes, near, far].into_iter().enumerate() {
            if round == 0 || (outcome.is_err() && !changes.is_empty()) {
                self.transaction.apply(changes)?;
                self.transaction.examine(&self.transaction.file)?;
                outcome = self.check(&touched, loads_alone);
            }
        }
        outcome.map_err(|error| match is_blind {
            true => error,
            false => error.within("nothing was written, since it would not load as it was meant"),
        })
    }

    /// Only what the type uses is copied. `below` has loaded the scope without the higher layers.
    fn stand_alone(&mut self, changes: &[Change], loaded: &Table, below: &CallersType<'_>) -> Result<()> {
        let (caller, is_declared) = (&self.caller, !self.transaction.declarations.is_empty());
        stand_alone(self.transaction, changes, &|key, node, _| {
            let name = &key[key.len() - 1];
            let is_saved = caller.reload.is_some() || has(self.after, key);
            let is_shown =
                node_at(loaded, key).is_some_and(|it| it.origin == node.origin || it.as_table().is_some());
            let is_overruled = caller.is_overruled(name, node) || below.is_overruled(name, node);
            match (caller.is_unknown(name, node), is_saved && is_shown && !is_overruled) {
                (true, true) if !is_declared => Inherited::Unneeded,
                (false, true) => Inherited::Copied,
                _ => Inherited::Needed,
            }
        })
    }

    /// Loads again. Nothing at the `touched` keys may differ from what was meant, unless a higher layer is the cause.
    fn check(&mut self, touched: &HashSet<String>, loaded_alone: bool) -> Result<()> {
        let Self { transaction, caller, after, is_whole } = self;
        let (alone, loaded, package) = (transaction.alone()?, transaction.loaded()?, transaction.package);
        if caller.reload.is_none() {
            let hidden =
                transaction.changed.iter().find(|(key, _)| node_at(&loaded, key) != node_at(&alone, key));
            return hidden.map_or(Ok(()), |(key, _)| Err(inseparable(package, key, node_at(&loaded, key))));
        }
        if loaded_alone {
            caller.load(&alone)?;
        }
        let now = caller.load(&loaded)?;
        let mut left = Comparison::of(transaction, Some(caller), [&now, after], [&alone, &loaded]).changes;
        left.retain(|change| *is_whole || touched.contains(&change.key[0]));
        // A variant that a higher layer chooses keeps the keys beside it from loading too.
        let overridden = left.iter().filter(|it| it.above.is_some()).map(|it| &it.key[..it.key.len() - 1]);
        let overridden = HashSet::<&[String]>::from_iter(overridden);
        // The type may tidy what it loads.
        let tidied = after.as_table().filter(|_| !left.is_empty()).and_then(|it| caller.load(it).ok());
        for Change { key, written, node, .. } in &left {
            let is_as_meant = match (node, transaction.declarations.meaning(key)) {
                (Some(_), _) => tidied.iter().any(|tidied| tree::at(tidied, key) == tree::at(&now, key)),
                (None, Meaning::Beneath(_)) => false,
                // Removing a declared key means its default.
                (None, _) => node_at(&loaded, written).is_some_and(|it| it.origin.layer() == Layer::Default),
            };
            if !is_as_meant && !(0..key.len()).any(|depth| overridden.contains(&key[..depth])) {
                let outcome = if node.is_some() { "another value" } else { "its default" };
                let message =
                    format!("preference `{}` of {package} would load as {outcome}", render::dotted(key));
                return Err(Error::new(ErrorKind::Unrepresentable, message));
            }
        }
        // A higher layer may set a changed key under another name, and the warning must name that.
        for above in left.into_iter().filter_map(|change| change.above).take(MAX_NAMED) {
            if !transaction.changed.iter().any(|(key, _)| key.starts_with(&above)) {
                transaction.changed.push((above, transaction.file.place));
            }
        }
        Ok(())
    }
}

fn has(value: &Node, key: &[String]) -> bool {
    value.as_table().and_then(|table| node_at(table, key)).is_some()
}
