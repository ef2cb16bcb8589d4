//! The function forms, which work for any package.

use std::cell::Cell;

use scratch_manifest::preferences::{DottedKey, LayerTable, merge, merge_all};
use scratch_manifest::{Node, Table};
use serde_core::Serialize;
use serde_core::de::DeserializeOwned;

use super::store::Store;
use super::withhold::{Sides, withhold};
use super::{Preferences, Scope, cache, rules, ser, tree, warnings};
use crate::{Context, Package, Result};

/// [`load_preferences!`](crate::load_preferences!) for any package.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// let solver = scratch::Package::named("solver")?;
/// assert!(scratch::load_preferences(&solver)?.is_empty());
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If a layer's file or variable is there but cannot be read or parsed.
pub fn load_preferences(package: &Package) -> Result<Preferences> {
    cache::load(package)
}

/// [`load_preferences!(T)`](crate::load_preferences!) for any package.
///
/// ```
/// # use std::collections::BTreeMap;
/// # scratch::Context::temporary()?.run(|| {
/// let limits: BTreeMap<String, u32> = scratch::load_preferences_as(&scratch::Package::named("solver")?)?;
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// Those of [`load_preferences`](load_preferences()) and [`Preferences::deserialize`].
pub fn load_preferences_as<T: DeserializeOwned>(package: &Package) -> Result<T> {
    cache::load(package)?.deserialize()
}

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
            let mut loaded = store.view(&below, stored)?;
            for LayerTable { layer, table } in above.clone() {
                merge(&mut loaded, table, layer)?;
            }
            let (above, own) = (merge_all(above)?, store.own(stored)?);
            let sides = Sides { above: Some(&above), own: Some(&own), loaded: Some(&loaded) };
            let (kept, found) = withhold(table, sides, &mut below);
            table = kept;
            doubts.set(found);
        }
        stored.table = Some(rules::table_to_store(table, stored.table.as_ref(), below, store.layer())?);
        Ok(())
    })?;
    warnings::about_doubts(package, store.file(), &doubts.take());
    store.warn_of_overrides(wanted);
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
        let mut preferences = Preferences::new(*package, store.view(&below, stored)?);
        change(&mut preferences)?;
        wanted = preferences.into_table();
        stored.table =
            Some(rules::table_to_store(wanted.clone(), stored.table.as_ref(), below, store.layer())?);
        Ok(())
    }))?;
    store.warn_of_overrides(&wanted);
    Ok(())
}

/// [`clear_preferences!`](crate::clear_preferences!) for any package.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// scratch::clear_preferences(&scratch::Package::named("solver")?, scratch::Scope::Project)?;
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If the scope needs a project and there is none, or its file does not parse or cannot be written.
pub fn clear_preferences(package: &Package, scope: Scope) -> Result<()> {
    Store::new(&Context::current(), package, scope)?.update(&|stored| {
        (stored.lower, stored.table) = (None, None);
        Ok(())
    })
}

/// [`set_preference!`](crate::set_preference!) for any package.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// scratch::set_preference(&scratch::Package::named("solver")?, scratch::Scope::Auto, "limits.depth", 9)?;
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If the key is not valid or leads through a value that is no table, TOML cannot hold the value,
/// and those of [`clear_preferences`](clear_preferences()).
pub fn set_preference(
    package: &Package,
    scope: Scope,
    key: impl AsRef<str>,
    value: impl Serialize,
) -> Result<()> {
    let key = DottedKey::parse(key.as_ref())?;
    match ser::to_node(&key, &value)? {
        Some(node) => set(package, scope, &key, &node),
        None => delete(package, scope, &key),
    }
}

fn set(package: &Package, scope: Scope, key: &DottedKey<'_>, node: &Node) -> Result<()> {
    let put = |root: &mut Table, node: Node| -> Result<()> {
        let (table, spelling) = tree::slot(root, key)?;
        // A cleared table stays cleared, or its inherited keys would come back.
        if node.as_table().is_none() && table.get(&spelling).is_none() {
            rules::stop_clearing(table, &spelling)?;
        }
        let node = rules::respell_node(node, table.get(&spelling));
        table.insert(spelling, node);
        Ok(())
    };
    let context = Context::current();
    let store = Store::new(&context, package, scope)?;
    store.update(&|stored| {
        let mut node = node.clone();
        if node.as_table().is_some()
            && let Some(below) = tree::find(&store.below(stored)?, key.parts())
        {
            rules::hide_other_variants(&mut node, below)?;
        }
        put(stored.table.get_or_insert_default(), node)
    })?;
    let mut wanted = Table::default();
    put(&mut wanted, node.clone())?;
    store.warn_of_overrides(&wanted);
    Ok(())
}

/// [`delete_preference!`](crate::delete_preference!) for any package.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// scratch::delete_preference(&scratch::Package::named("solver")?, scratch::Scope::Auto, "limits.depth")?;
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If the key is not valid, and those of [`clear_preferences`](clear_preferences()).
pub fn delete_preference(package: &Package, scope: Scope, key: impl AsRef<str>) -> Result<()> {
    delete(package, scope, &DottedKey::parse(key.as_ref())?)
}

fn delete(package: &Package, scope: Scope, key: &DottedKey<'_>) -> Result<()> {
    Store::new(&Context::current(), package, scope)?.update(&|stored| {
        for slot in [&mut stored.lower, &mut stored.table] {
            let Some(table) = slot.as_mut().filter(|table| !table.is_empty()) else { continue };
            tree::change_parent(table, key.parts(), true, &mut |parent, spelling| {
                parent.remove(spelling);
                rules::stop_clearing(parent, spelling)
            })?;
            slot.take_if(|table| table.is_empty());
        }
        Ok(())
    })
}
