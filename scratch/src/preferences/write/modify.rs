//! Loading, changing and saving under one lock.

use std::cmp::Ordering::{Equal, Greater};

use scratch_manifest::preferences::declared::node_at;
use scratch_manifest::{Layer, Origin, Table};

use super::plan::{self, KeyPath};
use super::report::Report;
use super::scope::Scope;
use super::target::{ScopeTables, Target};
use super::update::{Change, ScopeFile};
use super::{directives, keys};
use crate::fs::replace::LockedFile;
use crate::preferences::serde::pass::UnusedKeys;
use crate::preferences::snapshot::Preferences;
use crate::preferences::tree;
use crate::{Context, Error, Package, Result};

/// One for each layer that a modification sees.
const MAX_VARIANTS: usize = 6;

/// [`modify_preferences!`](crate::modify_preferences!) for any package.
///
/// ```
/// # use scratch::{Package, Scope};
/// # scratch::Context::temporary()?.run(|| {
/// scratch::modify_preferences(&Package::named("solver")?, Scope::Local, |prefs| prefs.set("threads", 4))?;
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// The closure's; [`Nested`](crate::ErrorKind::Nested) inside another write to the same file; and
/// those of [`save_preferences`](crate::save_preferences()).
pub fn modify_preferences<T>(
    package: &Package,
    scope: Scope,
    change: impl FnOnce(&mut Preferences) -> Result<T>,
) -> Result<T> {
    try_modify_preferences(package, scope, change)
}

/// [`try_modify_preferences!`](crate::try_modify_preferences!) for any package.
///
/// ```
/// # use scratch::{Package, Scope};
/// # scratch::Context::temporary()?.run(|| {
/// scratch::try_modify_preferences(&Package::named("solver")?, Scope::Local, |prefs| -> std::io::Result<()> {
///     Ok(prefs.set("threads", std::thread::available_parallelism()?)?)
/// })?;
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// The closure's, untouched, and those of [`modify_preferences`](modify_preferences()), converted.
pub fn try_modify_preferences<T, E: From<Error>>(
    package: &Package,
    scope: Scope,
    change: impl FnOnce(&mut Preferences) -> std::result::Result<T, E>,
) -> std::result::Result<T, E> {
    let context = Context::current();
    let (modification, mut preferences) = Modification::start(&context, package, scope)?;
    let output = change(&mut preferences)?;
    modification.finish(preferences)?;
    Ok(output)
}

/// A scope that is locked and read, while the caller's closure runs.
struct Modification<'a> {
    target: Target<'a>,
    locked: LockedFile,
    file: ScopeFile,
    /// What loads from the scope and the layers below.
    before: Table,
    below: Table,
}

impl<'a> Modification<'a> {
    fn start(context: &'a Context, package: &'a Package, scope: Scope) -> Result<(Self, Preferences)> {
        let target = Target::new(context, package, scope)?;
        let (locked, file) = (target.lock()?, target.read()?);
        let (below, before) = (target.below(&file.loading)?, target.alone(&file.loading)?);
        let preferences = Preferences::new(*package, target.rules.with_defaults(&before));
        Ok((Self { target, locked, file, before, below }, preferences))
    }

    fn finish(self, preferences: Preferences) -> Result<()> {
        let Self { target, locked, file, before, mut below } = self;
        let own = file.loading.table.as_ref();
        let after = directives::respell(preferences.into_table(), own);
        let (mut table, mut staying) = (after.clone(), Vec::new());
        find_rivals(&after, &[], &UnusedKeys::of_loads(), &mut staying);
        staying.iter().for_each(|path| plan::keep(&mut table, own, Some(&mut below), path));
        let stands_alone = target.source.layer() == Layer::Project && staying.is_empty();
        let stored = directives::table_to_store(table.clone(), own, below, stands_alone)?;
        let planned = Change {
            tables: ScopeTables { table: Some(stored), ..file.loading.clone() },
            follow_up: target.divert_removals(&before, &|key| node_at(&after, key).is_none()),
        };

        let change = target.check(&file, planned)?;
        let mut follow_up = target.write(&locked, file, change)?;
        drop(locked);
        follow_up.warnings.extend(Report::of_modification(&target, &before, &after, &table).0);
        keys::finish(target.package, follow_up)
    }
}

/// Adds the keys that lose to another name or variant beside them. Copied into one file, the two would
/// no longer say which layer wins.
#[inline]
fn find_rivals(table: &Table, path: &[String], unused_keys: &UnusedKeys, found: &mut Vec<KeyPath>) {
    // Before any load has told, only its shape shows an enum: a name like `Gpu` from each of several layers.
    let is_name = |key: &str| key.starts_with(char::is_uppercase) && key.contains(char::is_lowercase);
    let may_be_enum = !path.is_empty() && table.iter().all(|(key, _)| is_name(key));
    for (key, node) in table.iter() {
        let is_beside = |winner: &Origin| table.iter().any(|(_, other)| other.origin == *winner);
        let from = |order| {
            table.iter().filter(|(_, it)| it.origin.layer().cmp(&node.origin.layer()) == order).count()
        };
        let is_lower_variant =
            may_be_enum && table.len() <= MAX_VARIANTS && from(Equal) == 1 && from(Greater) > 0;
        if is_lower_variant
            || (!unused_keys.is_empty() && unused_keys.overruled_by(key, node).is_some_and(is_beside))
        {
            found.push(tree::joined(path, key));
        } else if let Some(nested) = node.as_table() {
            find_rivals(nested, &tree::joined(path, key), unused_keys, found);
        }
    }
}
