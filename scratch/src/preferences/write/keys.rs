//! Writes that leave every other key inheriting.

use scratch_manifest::preferences::declared::{Meaning, Type, node_at, node_at_mut};
use scratch_manifest::preferences::{DottedKey, inherits};
use scratch_manifest::{Node, Table, printable, render};
use serde_core::Serialize;

use super::declared::FollowUp;
use super::directives;
use super::report::WriteWarnings;
use super::scope::Scope;
use super::target::{ScopeTables, Target};
use super::update::Change;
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
    let cleared = |_| Ok(ScopeTables { lower: None, table: None }.into());
    Target::new(&Context::current(), package, scope)?.update(&cleared).map(drop)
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
    set(package, scope, &key, ser::to_node(package.declarations(), &key, &value)?.as_ref())
}

/// Makes `key` load as `node`, or as nothing, whatever the layers below have there.
fn set(package: &Package, scope: Scope, key: &DottedKey<'_>, node: Option<&Node>) -> Result<()> {
    let (context, path) = (Context::current(), package.declarations().current_key(&key.to_path()));
    let (key, target) = (&DottedKey::of_parts(&path), target_for(&context, package, scope, &path)?);
    let mut follow_up = target.update(&|stored| match node {
        Some(node) => put(&target, stored, key, node.clone()),
        None => hide(&target, stored, key).map(Change::from),
    })?;
    follow_up.warnings.extend(WriteWarnings::of_key(&target, key, node).0);
    finish(package, follow_up)
}

/// Where a secret goes when the caller names no scope.
fn users_own_scope() -> Scope {
    if Context::current().application().is_some() { Scope::Auto } else { Scope::Depot }
}

fn target_for<'a>(
    context: &'a Context,
    package: &'a Package,
    scope: Scope,
    key: &[String],
) -> Result<Target<'a>> {
    let is_diverted = scope == Scope::Auto && package.declarations().is_secret(key);
    let mut target = Target::new(context, package, if is_diverted { users_own_scope() } else { scope })?;
    target.chosen = Some(key.to_vec());
    Ok(target)
}

/// Only once the lock is released, since the logger may itself write preferences.
pub(super) fn finish(package: &Package, FollowUp { secrets, warnings }: FollowUp) -> Result<()> {
    warnings.iter().for_each(|message| log::warn!("{}", printable(message)));
    for (key, node) in secrets {
        let key = DottedKey::of_parts(&key);
        set(package, users_own_scope(), &key, node.as_ref())?;
    }
    Ok(())
}

fn put(target: &Target<'_>, mut stored: ScopeTables, key: &DottedKey<'_>, node: Node) -> Result<Change> {
    let mut follow_up = FollowUp::default();
    // A lower layer that does not parse may have one too.
    let has_table = |below: Table| node_at(&below, key.parts()).and_then(Node::as_table).is_some();
    let is_over_table = node.as_table().is_some() && target.below(&stored).map_or(true, has_table);
    let (root, path) = (stored.table.get_or_insert_default(), key.to_path());
    // Where the declarations have a table, any other value is a mistake that this write mends.
    for parent in (1..path.len()).map(|depth| &path[..depth]) {
        let is_table = match target.rules.declarations.meaning(parent) {
            Meaning::Key(declaration) => declaration.kind == Type::TABLE,
            meaning => matches!(meaning, Meaning::Group),
        };
        if let Some(node) = node_at(root, parent).filter(|node| is_table && node.as_table().is_none()) {
            let (name, kind) = (render::dotted(parent), node.value.type_name());
            let warning = format!("`{name}` ({}) was {kind}, and is replaced by a table", node.origin);
            follow_up.warnings.push(warning);
            tree::change_parent(root, parent, false, &mut |table, key| {
                table.remove(key);
                Ok(())
            })?;
        }
    }
    drop_twins(target, root, &path);
    let (table, spelling) = tree::slot(root, key)?;
    let old = table.get(&spelling);
    let stood_alone = old.and_then(Node::as_table).map(inherits).transpose()? == Some(false);
    let (is_new, mut node) = (old.is_none(), directives::respell_node(node, old));
    match node.as_table_mut() {
        Some(nested) if is_over_table || stood_alone => directives::stop_inheriting(nested)?,
        None if is_new => directives::stop_clearing(table, &spelling)?,
        // A cleared table stays cleared.
        _ => {}
    }
    table.insert(spelling, node);
    Ok(Change { tables: stored, follow_up })
}

/// Leaves one spelling of a declared key. With two, nothing could set or remove it.
fn drop_twins(target: &Target<'_>, root: &mut Table, path: &[String]) {
    let (Meaning::Key(_), Some((key, parent))) = (target.rules.declarations.meaning(path), path.split_last())
    else {
        return;
    };
    let table =
        if parent.is_empty() { Some(root) } else { node_at_mut(root, parent).and_then(Node::as_table_mut) };
    let Some(table) = table else { return };
    while let [first, .., last] = table.spellings(key)[..] {
        let twin = if last == key { first } else { last }.to_owned();
        table.remove(&twin);
    }
}

fn hide(target: &Target<'_>, mut stored: ScopeTables, key: &DottedKey<'_>) -> Result<ScopeTables> {
    let is_showing =
        |stored: &ScopeTables| -> Result<bool> { Ok(node_at(&target.alone(stored)?, key.parts()).is_some()) };
    if is_showing(&stored)? {
        stored = remove(target, stored, key)?;
    }
    if is_showing(&stored)? {
        let (table, spelling) = tree::slot(stored.table.get_or_insert_default(), key)?;
        directives::start_clearing(table, vec![spelling.as_str().into()])?;
    }
    Ok(stored)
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
    let (context, path) = (Context::current(), package.declarations().current_key(&key.to_path()));
    let (key, target) = (&DottedKey::of_parts(&path), target_for(&context, package, scope, &path)?);
    target.update(&|stored| remove(&target, stored, key).map(Change::from)).map(drop)
}

fn remove(target: &Target<'_>, mut stored: ScopeTables, key: &DottedKey<'_>) -> Result<ScopeTables> {
    for slot in [&mut stored.lower, &mut stored.table] {
        let Some(table) = slot.as_mut().filter(|table| !table.is_empty()) else { continue };
        drop_twins(target, table, &key.to_path());
        tree::change_parent(table, key.parts(), true, &mut |parent, spelling| {
            parent.remove(spelling);
            directives::stop_clearing(parent, spelling)
        })?;
        slot.take_if(|table| table.is_empty());
    }
    Ok(stored)
}
