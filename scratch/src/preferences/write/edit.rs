//! Loading a type, changing it, and writing only the changes, under one lock.

use scratch_manifest::Node;
use scratch_manifest::preferences::declared::{node_at, overlap};
use serde_core::Serialize;
use serde_core::de::DeserializeOwned;

use super::plan::{Edit, EditReason, FieldPath, Layers, SavePlan};
use super::report::WriteWarnings;
use super::save::round_trip;
use super::scope::Scope;
use super::target::{ScopeTables, Target};
use super::trial::{RoundTrip, SavedType};
use super::update::{Change, ScopeFile};
use super::{exact, keys, likeness};
use crate::fs::replace::LockedFile;
use crate::preferences::read::cache::load_preferences_as;
use crate::preferences::serde::ser;
use crate::{Context, Error, Package, Result};

/// [`edit_preferences!`](crate::edit_preferences!) for any package.
///
/// ```
/// # use std::collections::BTreeMap;
/// # use scratch::{Package, Scope};
/// # scratch::Context::temporary()?.run(|| {
/// scratch::edit_preferences(&Package::named("solver")?, Scope::Local, |limits: &mut BTreeMap<String, u32>| {
///     limits.insert("depth".to_owned(), 9);
///     scratch::Result::Ok(())
/// })?;
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// The closure's, untouched. Converted, those of [`load_preferences_as`](crate::load_preferences_as) and of
/// [`modify_preferences`](crate::modify_preferences()).
pub fn edit_preferences<T: Serialize + DeserializeOwned, R, E: From<Error>>(
    package: &Package,
    scope: Scope,
    change: impl FnOnce(&mut T) -> std::result::Result<R, E>,
) -> std::result::Result<R, E> {
    let context = Context::current();
    let editing = Editing::start(&context, package, scope)?;
    let mut value: T = load_preferences_as(package)?;
    let before = ser::to_root(&value)?;
    let output = change(&mut value)?;
    editing.finish(&before, &ser::to_root(&value)?, round_trip::<T>)?;
    Ok(output)
}

/// A scope that is locked and read, while the caller's closure runs.
struct Editing<'a> {
    target: Target<'a>,
    locked: LockedFile,
    file: ScopeFile,
    layers: Layers,
}

impl<'a> Editing<'a> {
    fn start(context: &'a Context, package: &'a Package, scope: Scope) -> Result<Self> {
        let target = Target::new(context, package, scope)?;
        let (locked, file) = (target.lock()?, target.read()?);
        let layers = Layers::read(&target, &file.loading)?;
        Ok(Self { target, locked, file, layers })
    }

    fn finish(self, before: &Node, after: &Node, round_trip: RoundTrip) -> Result<()> {
        let Self { mut target, locked, file, layers } = self;
        if before == after {
            return Ok(());
        }
        target.writes_defaults = true;
        let [before, after] = [before, after].map(|value| target.rules.as_loaded_now(value, &layers.loaded));
        let saved_type = SavedType { package: target.package, rules: target.rules, round_trip };
        let plan = exact::plan(&after, Some(&before), &layers, saved_type)?;
        let plan = plan.map_or_else(|| key_by_key(&before, &after, &layers), Ok)?;
        let table = plan.table(&layers)?;
        let mut follow_up = target.divert_removals(&layers.loaded, &|key| {
            plan.edits.iter().any(|edit| overlap(&edit.key, key))
                && after.as_table().and_then(|it| node_at(it, key)).is_none()
        });
        follow_up.warnings.extend(WriteWarnings::of_save(&target, &layers, &plan, &table).0);
        let tables = ScopeTables { table: Some(table), ..file.loading.clone() };

        let change = target.check(&file, Change { tables, follow_up })?;
        let follow_up = target.write(&locked, file, change)?;
        drop(locked);
        keys::finish(target.package, follow_up)
    }
}

/// For a value that its type does not load again, so that no edit can be tried on it.
fn key_by_key(before: &Node, after: &Node, layers: &Layers) -> Result<SavePlan> {
    let mut changed = Vec::new();
    likeness::differences(Some(before), Some(after), &[], &|left, right| left == right, &mut changed);
    let mut plan = SavePlan { is_only_edits: true, ..SavePlan::default() };
    for key in changed {
        let (mut field, mut written, mut table) = (FieldPath::default(), None, Some(&layers.alone));
        for part in &key {
            (field, written) = field.child(part, table, &|_| false);
            table = written.and_then(Node::as_table);
        }
        plan.edits.push(Edit::new(
            &field,
            after.as_table().and_then(|it| it.at(&key)),
            written,
            EditReason::Changed,
        ));
    }
    plan.edits.iter().try_for_each(|edit| edit.check(layers))?;
    Ok(plan)
}
