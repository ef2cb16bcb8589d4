//! Writes that leave every other key inheriting.

use scratch_manifest::preferences::DottedKey;
use scratch_manifest::{Node, Table};
use serde_core::Serialize;

use super::scope::Scope;
use super::store::Store;
use super::{overrides, rules};
use crate::preferences::serde::ser;
use crate::preferences::tree;
use crate::{Context, Package, Result};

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
    overrides::warn(&store, &wanted);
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
