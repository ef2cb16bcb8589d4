//! Writes of a package's whole table.

use std::cell::Cell;

use scratch_manifest::Table;
use scratch_manifest::preferences::merge_all;
use serde_core::Serialize;

use super::scope::Scope;
use super::store::Store;
use super::withhold::{Sides, withhold};
use super::{overrides, rules};
use crate::preferences::serde::ser;
use crate::preferences::snapshot::Preferences;
use crate::{Context, Package, Result};

/// [`save_preferences!`](crate::save_preferences!) for any package.
///
/// ```
/// # use std::collections::BTreeMap;
/// # use scratch::{Package, Scope};
/// # scratch::Context::temporary()?.run(|| {
/// scratch::save_preferences(&Package::named("solver")?, Scope::Depot, &BTreeMap::from([("threads", 4)]))?;
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If the value is no table or TOML cannot hold it, the scope needs a project and there is none,
/// a layer does not parse, or the file cannot be locked or written. The file is then as it was.
pub fn save_preferences<T: Serialize + ?Sized>(package: &Package, scope: Scope, value: &T) -> Result<()> {
    save(package, scope, &ser::to_table(value)?)
}

fn save(package: &Package, scope: Scope, wanted: &Table) -> Result<()> {
    let context = Context::current();
    let store = Store::new(&context, package, scope)?;
    let doubts = Cell::new(Vec::new());
    store.update(&|stored| {
        let (mut below, above) = (store.below(stored)?, store.above()?);
        let mut table = wanted.clone();
        if !above.is_empty() {
            let loaded = merge_all([store.up_to(stored)?, above.clone()].concat())?;
            let (above, own) = (merge_all(above)?, merge_all(store.own(stored))?);
            let sides = Sides { above: Some(&above), own: Some(&own), loaded: Some(&loaded) };
            let (kept, found) = withhold(table, sides, &mut below);
            table = kept;
            doubts.set(found);
        }
        stored.table =
            Some(rules::table_to_store(table, stored.table.as_ref(), below, store.source.layer())?);
        Ok(())
    })?;
    overrides::warn_of_doubts(&store, &doubts.take());
    overrides::warn(&store, wanted);
    Ok(())
}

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
/// those of [`save_preferences`](save_preferences()).
pub fn modify_preferences<T>(
    package: &Package,
    scope: Scope,
    change: impl FnOnce(&mut Preferences) -> Result<T>,
) -> Result<T> {
    let mut output = None;
    modify(package, scope, Box::new(|preferences| change(preferences).map(|value| output = Some(value))))?;
    Ok(output.expect("a modification that succeeded has run its closure"))
}

type Change<'a> = Box<dyn FnOnce(&mut Preferences) -> Result<()> + 'a>;

fn modify(package: &Package, scope: Scope, change: Change<'_>) -> Result<()> {
    let context = Context::current();
    let store = Store::new(&context, package, scope)?;
    let mut wanted = Table::default();
    store.update_once(Box::new(|stored| {
        let below = store.below(stored)?;
        let mut preferences = Preferences::new(*package, merge_all(store.up_to(stored)?)?);
        change(&mut preferences)?;
        wanted = preferences.into_table();
        stored.table =
            Some(rules::table_to_store(wanted.clone(), stored.table.as_ref(), below, store.source.layer())?);
        Ok(())
    }))?;
    overrides::warn(&store, &wanted);
    Ok(())
}
