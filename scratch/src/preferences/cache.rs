//! Loading, with the last result kept for as long as its files stay the same.

use std::cell::RefCell;
use std::collections::BTreeMap;

use scratch_manifest::preferences::merge_all;
use uuid::Uuid;

use super::layers::{self, Reader};
use super::{Preferences, shipped, warnings};
use crate::context::ContextId;
use crate::fs::watch::Watch;
use crate::{Context, Package, Result};

struct Loaded {
    context: ContextId,
    shipped_documents: usize,
    watch: Watch,
    preferences: Preferences,
}

thread_local! {
    /// For each thread its own, so that readers share neither a lock nor a counter.
    static LOADED: RefCell<BTreeMap<(Uuid, &'static str), Loaded>> = const { RefCell::new(BTreeMap::new()) };
}

pub(super) fn load(package: &Package) -> Result<Preferences> {
    let key = (package.uuid(), package.name());
    let shipped_documents = shipped::documents().len();
    let remembered = LOADED.try_with(|all| {
        let all = all.borrow();
        let loaded = all.get(&key)?;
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
        context: context.id(),
        shipped_documents,
        watch: reader.watch,
        preferences: preferences.clone(),
    };
    let _ = LOADED.try_with(|all| all.borrow_mut().insert(key, loaded));
    Ok(preferences)
}
