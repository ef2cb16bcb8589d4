//! Loading, with the last result kept for as long as its files stay the same.

use std::cell::RefCell;
use std::rc::Rc;

use scratch_manifest::preferences::DottedKey;
use scratch_manifest::preferences::declared::Declarations;
use scratch_manifest::render;
use serde_core::de::DeserializeOwned;
use uuid::Uuid;

use super::load::{self, Load};
use super::shipped;
use crate::context::ContextId;
use crate::preferences::snapshot::Preferences;
use crate::{Context, Error, ErrorKind, Package, Result};

struct Loaded {
    /// Versions of a package may declare differently.
    package: (Uuid, &'static str, &'static str),
    context: ContextId,
    shipped_documents: &'static [&'static str],
    load: Rc<Load>,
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
/// In a root manifest, the `package` table wins over the `workspace` one. A member's table is ignored, with a warning.
/// A file may be 80 levels deep. On a FAT disk, a running program misses an edit that keeps both the size and the
/// modification time.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// let solver = scratch::Package::named("solver")?;
/// assert!(scratch::load_preferences(&solver)?.is_empty());
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If a layer's file or variable is there but cannot be read or parsed, or a value breaks the
/// declarations that [`package!`](crate::package!) gave `package`.
pub fn load_preferences(package: &Package) -> Result<Preferences> {
    read(package, &[])?.checked(&[]).cloned()
}

/// A load that is no input of the fills that happen to be running.
pub(super) fn load_unnoted(package: &Package) -> Result<Preferences> {
    current(package)?.checked(&[]).cloned()
}

/// The snapshot for `settings!`, which needs every key. So a default that cannot be used is an error too.
pub(crate) fn load_every_key(package: &Package) -> Result<Preferences> {
    let load = read(package, &[])?;
    load.require_no_fault()?;
    load.checked(&[]).cloned()
}

/// `preference!` of a key without a default. Only a bad value at this key is an error.
pub fn preference<T: DeserializeOwned>(package: &Package, key: &[&str]) -> Result<Option<T>> {
    read(package, key)?.checked(key)?.get_parsed(&DottedKey::of_parts(key))
}

/// `preference!` of a key with a default.
pub fn preference_with_default<T: DeserializeOwned>(package: &Package, key: &[&str]) -> Result<T> {
    preference(package, key)?.ok_or_else(|| unset(package, key))
}

fn unset(package: &Package, key: &[&str]) -> Error {
    Error::new(ErrorKind::WrongType, format!("preference `{}` of {package} is not set", render::dotted(key)))
}

/// Whether a preference that a fill read still has its value. The fills around this call have then read it too.
#[cfg(feature = "cache")]
pub(crate) fn is_unchanged(earlier: &crate::context::reads::PreferenceRead) -> bool {
    let (.., key, digest) = earlier;
    super::inputs::reader_of(earlier).is_some_and(|package| {
        let key_parts = Vec::from_iter(key.iter().map(String::as_str));
        let load = read(&package, &key_parts);
        super::inputs::digest(key, load.as_ref().ok().and_then(|load| load.checked(&key_parts).ok()))
            == *digest
    })
}

/// The load, for a caller that asks for `key`, or with an empty one, for all.
#[cfg_attr(not(feature = "cache"), allow(unused_variables, clippy::let_and_return))]
fn read(package: &Package, key: &[&str]) -> Result<Rc<Load>> {
    let load = current(package);
    #[cfg(feature = "cache")]
    super::inputs::note(package, key, || load.as_ref().ok()?.checked(key).ok());
    load
}

fn current(package: &Package) -> Result<Rc<Load>> {
    let key = (package.uuid(), package.name(), Declarations::digest(package.declared));
    let position = |all: &[Loaded]| all.binary_search_by_key(&key, |loaded| loaded.package);
    let shipped_documents = shipped::documents(package);
    let remembered = LOADED.try_with(|all| {
        let all = all.borrow();
        let loaded = &all[position(&all).ok()?];
        let is_current = loaded.context == ContextId::current()
            && (std::ptr::eq(loaded.shipped_documents, shipped_documents)
                || loaded.shipped_documents == shipped_documents)
            && loaded.load.is_current();
        is_current.then(|| loaded.load.clone())
    });
    if let Ok(Some(load)) = remembered {
        return Ok(load);
    }

    let context = Context::current();
    let load = Rc::new(Load::new(&context, package, load::surroundings(&context))?);
    let loaded = Loaded { package: key, context: context.id(), shipped_documents, load: load.clone() };
    let _ = LOADED.try_with(|all| {
        let mut all = all.borrow_mut();
        match position(&all) {
            Ok(position) => all[position] = loaded,
            Err(position) => all.insert(position, loaded),
        }
    });
    Ok(load)
}
