//! Loading, with the last result kept for as long as its files stay the same.

use std::cell::RefCell;

use scratch_manifest::preferences::merge_all;
use serde_core::de::DeserializeOwned;
use uuid::Uuid;

use super::layers::{self, Reader};
use super::shipped;
use crate::context::ContextId;
use crate::fs::watch::Watch;
use crate::preferences::snapshot::Preferences;
use crate::preferences::warnings;
use crate::{Context, Package, Result};

struct Loaded {
    package: (Uuid, &'static str),
    context: ContextId,
    shipped_documents: usize,
    watch: Watch,
    preferences: Preferences,
}

thread_local! {
    /// Sorted by package. For each thread its own, so that readers share neither a lock nor a counter.
    static LOADED: RefCell<Vec<Loaded>> = const { RefCell::new(Vec::new()) };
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
    load_preferences(package)?.deserialize()
}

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
    let key = (package.uuid(), package.name());
    let position = |all: &[Loaded]| all.binary_search_by_key(&key, |loaded| loaded.package);
    let shipped_documents = shipped::documents().len();
    let remembered = LOADED.try_with(|all| {
        let all = all.borrow();
        let loaded = &all[position(&all).ok()?];
        let is_current = loaded.context == ContextId::current()
            && loaded.shipped_documents == shipped_documents
            && loaded.watch.is_unchanged();
        is_current.then(|| loaded.preferences.clone())
    });
    if let Ok(Some(preferences)) = remembered {
        return Ok(preferences);
    }

    let context = Context::current();
    let mut reader = Reader::new(&context, package);
    let preferences = Preferences::new(*package, merge_all(reader.tables(&layers::sources(&context)?)?)?);
    warnings::about_member_tables(&context, package);
    let loaded = Loaded {
        package: key,
        context: context.id(),
        shipped_documents,
        watch: reader.watch,
        preferences: preferences.clone(),
    };
    let _ = LOADED.try_with(|all| {
        let mut all = all.borrow_mut();
        match position(&all) {
            Ok(position) => all[position] = loaded,
            Err(position) => all.insert(position, loaded),
        }
    });
    Ok(preferences)
}
