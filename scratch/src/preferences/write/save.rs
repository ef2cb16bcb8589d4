//! Saving a value as a package's whole table.

use scratch_manifest::preferences::declared::{node_at, overlap};
use scratch_manifest::{Node, Table};
use serde_core::de::DeserializeOwned;
use serde_core::{Deserialize, Serialize};

use super::plan::{EditReason, Layers};
use super::report::WriteWarnings;
use super::scope::Scope;
use super::target::{ScopeTables, Target};
use super::trial::{RoundTrip, SavedType};
use super::update::Change;
use super::{cautious, exact, keys};
use crate::preferences::serde::pass::TypedPass;
use crate::preferences::serde::{repair, ser};
use crate::{Context, Package, Result};

/// [`save_preferences!`](crate::save_preferences!) for any package, and a type that also loads.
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
    save(package, scope, &ser::to_root(value)?, Some(round_trip::<T>))
}

/// [`save_preferences!`](crate::save_preferences!) for any package, and a type that only serializes.
///
/// It cannot tell your changes from what was loaded. So wherever a higher layer sets or hides a key,
/// the scope stays as it is, and a warning says what was left out. [`save_preferences_as`] can tell.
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
    save(package, scope, &ser::to_root(value)?, None)
}

pub(super) fn round_trip<'de, T: Serialize + Deserialize<'de>>(
    pass: &TypedPass<'_>,
    table: &Table,
) -> Option<Node> {
    ser::to_root(&repair::read_table::<T>(pass, table).ok()?).ok()
}

pub(super) fn save(
    package: &Package,
    scope: Scope,
    wanted: &Node,
    round_trip: Option<RoundTrip>,
) -> Result<()> {
    let context = Context::current();
    let target = Target::new(&context, package, scope)?;
    let follow_up = target.update(&|stored| plan(&target, stored, wanted, round_trip))?;
    keys::finish(package, follow_up)
}

fn plan(
    target: &Target<'_>,
    stored: ScopeTables,
    wanted: &Node,
    round_trip: Option<RoundTrip>,
) -> Result<Change> {
    let layers = Layers::read(target, &stored)?;
    let wanted = &target.rules.as_loaded_now(wanted, &layers.loaded);
    let saved_type =
        round_trip.map(|round_trip| SavedType { package: target.package, rules: target.rules, round_trip });
    let exact = saved_type.map_or(Ok(None), |saved_type| exact::plan(wanted, None, &layers, saved_type))?;
    let mut follow_up = target.divert_removals(&layers.loaded, &|key| {
        let mut changes =
            exact.iter().flat_map(|plan| &plan.edits).filter(|edit| edit.reason == EditReason::Changed);
        changes.any(|edit| overlap(&edit.key, key))
            && wanted.as_table().and_then(|it| node_at(it, key)).is_none()
    });
    let plan = exact.map_or_else(|| cautious::plan(wanted, &layers), Ok)?;
    let table = plan.table(&layers)?;
    follow_up.warnings.extend(WriteWarnings::of_save(target, &layers, &plan, &table).0);
    Ok(Change { tables: ScopeTables { table: Some(table), ..stored }, follow_up })
}
