//! The public calls that write.

use scratch_manifest::preferences::DottedKey;
use scratch_manifest::preferences::declared::Meaning;
use scratch_manifest::{Node, Table};
use serde_core::Serialize;
use serde_core::de::DeserializeOwned;

use super::changes::Comparison;
use super::copying::refuse_copies;
use super::file::ScopeFile;
use super::keys::Change;
use super::placement;
use super::reloading::reload;
use super::scope::Scope;
use super::standing::{Inherited, stand_alone};
use super::transaction::{Transaction, write};
use super::typed::{edit, save};
use crate::preferences::read::cache::load_preferences_as;
use crate::preferences::serde::ser;
use crate::preferences::snapshot::Preferences;
use crate::preferences::tree;
use crate::{Context, Error, Package, Result};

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
    let parsed = DottedKey::parse(key.as_ref())?;
    let (declarations, mut table) = (package.declarations(), Table::default());
    let key = declarations.current_key(&parsed.to_path());
    tree::put(&mut table, &key, ser::to_node(declarations, &parsed, &value)?);
    declarations.spell_durations(&mut table);
    let node = table.at(&key).cloned();
    write(package, scope, &|transaction| {
        // A declared key is looked for later, once it has only one spelling.
        let written =
            if declarations.knows(&key) { key.clone() } else { tree::spelt(transaction.own(), &key)? };
        transaction.apply(vec![Change { key: key.clone(), written, node: node.clone(), ..Change::default() }])
    })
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
/// If the key is not valid, or is not declared and the file has it only in another spelling, and those of [`clear_preferences`](clear_preferences()).
pub fn delete_preference(package: &Package, scope: Scope, key: impl AsRef<str>) -> Result<()> {
    let key = package.declarations().current_key(&DottedKey::parse(key.as_ref())?.to_path());
    write(package, scope, &|transaction| transaction.delete(&key))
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
    let context = Context::current();
    // A lock would create the file's directory.
    let exists = placement::file_of(&context, package, scope)?.1.exists();
    let write =
        if exists { ScopeFile::open(&context, package, scope, true)?.prepare(&[], false)? } else { None };
    write.map_or(Ok(()), |write| write())
}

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
    let mut transaction = Transaction::begin(&context, package, scope, true)?;
    let mut value: T = load_preferences_as(package)?;
    let before = ser::to_root(&value)?;
    let output = change(&mut value)?;
    edit(&mut transaction, reload::<T>, &before, &ser::to_root(&value)?)?;
    transaction.commit()?;
    Ok(output)
}

/// [`save_preferences!`](crate::save_preferences!) for any package, and a type that also loads.
///
/// A layer that changed since `value` was loaded looks like your change.
///
/// ```
/// # use std::collections::BTreeMap;
/// # use scratch::{Package, Scope};
/// # scratch::Context::temporary()?.run(|| {
/// let solver = Package::named("solver")?;
/// let mut limits: BTreeMap<String, u32> = scratch::load_preferences_as(&solver)?;
/// limits.insert("threads".to_owned(), 4);
/// scratch::save_preferences_as(&solver, Scope::Depot, &limits)?;
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`save_preferences`](save_preferences()).
pub fn save_preferences_as<T: Serialize + DeserializeOwned>(
    package: &Package,
    scope: Scope,
    value: &T,
) -> Result<()> {
    save(package, scope, &ser::to_root(value)?, Some(reload::<T>))
}

/// [`save_preferences!`](crate::save_preferences!) for any package, and a type that only serializes.
///
/// It cannot tell your changes from what the type made of a higher layer. So a value that differs from what
/// such a layer sets or hides is an error. [`save_preferences_as`] can tell.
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
/// a layer does not parse, a change cannot be written as it was meant, or the file cannot be locked or
/// written. The file is then as it was.
pub fn save_preferences<T: Serialize + ?Sized>(package: &Package, scope: Scope, value: &T) -> Result<()> {
    save(package, scope, &ser::to_root(value)?, None)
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
    let mut transaction = Transaction::begin(&context, package, scope, true)?;
    transaction.require(transaction.scope())?;
    let before = transaction.alone()?;
    let mut preferences = Preferences::new(*package, before.clone());
    let output = change(&mut preferences)?;
    finish_modification(transaction, &before, preferences.table())?;
    Ok(output)
}

fn finish_modification(mut transaction: Transaction<'_>, before: &Table, after: &Table) -> Result<()> {
    let (declarations, values) = (transaction.declarations, [before, after].map(|it| Node::from(it.clone())));
    let changes = Comparison::of(&transaction, None, values.each_ref(), [before; 2]).changes;
    refuse_copies(&mut transaction, &changes, &[])?;
    // A key beside one of a higher layer may be an alias of that, or another variant. In one file, the two would
    // no longer say which wins. Declarations rule that out for their keys.
    stand_alone(&mut transaction, &changes, &|key, node, highest| {
        let is_declared = matches!(declarations.meaning(key), Meaning::Key(_) | Meaning::Group);
        let is_highest = (highest.layer(), highest.path()) == (node.origin.layer(), node.origin.path());
        if is_declared || is_highest { Inherited::Copied } else { Inherited::Needed }
    })?;
    transaction.apply(changes)?;
    transaction.commit()
}
