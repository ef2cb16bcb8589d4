//! Loading, changing and saving under one lock.

use std::cmp::Ordering::{Equal, Greater};

use scratch_manifest::preferences::declared::node_at;
use scratch_manifest::{Layer, Origin, Table};

use super::plan::{self, KeyPath};
use super::report::Report;
use super::scope::Scope;
use super::target::Target;
use super::{directives, keys};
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
    let mut output = None;
    modify(package, scope, Box::new(|preferences| output.insert(change(preferences)).is_ok()))?;
    output.expect("a modification that did not fail has run its closure")
}

/// Says whether what it did is to be stored.
type Change<'a> = Box<dyn FnOnce(&mut Preferences) -> bool + 'a>;

#[inline]
fn modify(package: &Package, scope: Scope, change: Change<'_>) -> Result<()> {
    let context = Context::current();
    let target = Target::new(&context, package, scope)?;
    let mut changed: Option<[Table; 3]> = None;
    target.update_once(Box::new(|stored| {
        let (mut below, before) = (target.below(stored)?, target.alone(stored)?);
        let mut preferences = Preferences::new(*package, target.rules.with_defaults(&before));
        if change(&mut preferences) {
            let own = stored.table.as_ref();
            let after = directives::respell(preferences.into_table(), own);
            target.divert_removals(&before, &|key| node_at(&after, key).is_none());
            let (mut table, mut staying) = (after.clone(), Vec::new());
            find_rivals(&after, &[], &UnusedKeys::of_loads(), &mut staying);
            staying.iter().for_each(|path| plan::keep(&mut table, own, Some(&mut below), path));
            let stands_alone = target.source.layer() == Layer::Project && staying.is_empty();
            stored.table = Some(directives::table_to_store(table.clone(), own, below, stands_alone)?);
            changed = Some([before, after, table]);
        }
        Ok(())
    }))?;
    if let Some([before, after, table]) = changed {
        Report::of_modification(&target, &before, &after, &table).log();
    }
    keys::finish(&target)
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
