//! Loading, changing and saving under one lock.

use scratch_manifest::preferences::declared::{Declarations, Meaning, node_at};
use scratch_manifest::{Layer, Table};

use super::plan::{self, KeyPath};
use super::report::WriteWarnings;
use super::scope::Scope;
use super::target::{ScopeTables, Target};
use super::update::{Change, ScopeFile};
use super::{directives, keys};
use crate::fs::replace::LockedFile;
use crate::preferences::snapshot::Preferences;
use crate::preferences::tree;
use crate::{Context, Error, Package, Result};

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
        find_uncopied(&before, &[], target.rules.declarations, &mut staying);
        staying.retain(|path| node_at(&after, path) == before.at(path));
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
        follow_up.warnings.extend(WriteWarnings::of_modification(&target, &before, &after, &table).0);
        keys::finish(target.package, follow_up)
    }
}

/// Adds the keys that go on being inherited. An application's defaults are nobody's choice. And a key that a
/// higher layer has another beside may be an alias of that, or another variant: copied into one file, the two
/// would no longer say which wins. Declarations rule that out for their keys.
fn find_uncopied(table: &Table, path: &[String], declarations: &Declarations, found: &mut Vec<KeyPath>) {
    let highest = table.iter().map(|(_, node)| &node.origin).max_by_key(|origin| origin.layer());
    for (key, node) in table.iter() {
        let path = tree::joined(path, key);
        let is_declared = matches!(declarations.meaning(&path), Meaning::Key(_) | Meaning::Group);
        let is_outranked = highest.is_some_and(|highest| {
            (highest.layer(), highest.path()) != (node.origin.layer(), node.origin.path())
        });
        if node.origin.layer() == Layer::Default || (is_outranked && !is_declared) {
            found.push(path.clone());
        }
        node.as_table().into_iter().for_each(|nested| find_uncopied(nested, &path, declarations, found));
    }
}
