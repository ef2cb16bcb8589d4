//! Loading, with the last result kept for as long as its files stay the same.

use std::cell::RefCell;

use scratch_manifest::preferences::merge_all;
use uuid::Uuid;

use super::layers::{self, Reader};
use super::{Preferences, shipped, warnings};
use crate::context::ContextId;
use crate::fs::watch::Watch;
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

pub(super) fn load(package: &Package) -> Result<Preferences> {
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
