//! The function forms for spaces. They sit above both `spaces` and `gc`, since opening may collect.

use std::path::PathBuf;

use scratch_manifest::key::Key;

use crate::spaces::open::{self, Opened};
use crate::spaces::site::Site;
use crate::spaces::{removal, scan};
use crate::{Context, Package, Result, Space, gc};

/// [`get_scratch!`](crate::get_scratch!) for any package. The space is held while the handle lives.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// let space = scratch::get_scratch(&scratch::Package::named("compiler")?, "objects")?;
/// assert!(space.is_dir());
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If the key is not valid, there is no depot, or the directory cannot be created.
pub fn get_scratch(package: &Package, key: impl AsRef<str>) -> Result<Space> {
    Ok(open(&Context::current(), package, package, &Key::new(key.as_ref())?)?.space)
}

/// Opens the space of a call site with a literal key.
#[inline]
pub(crate) fn open_at(site: &Site, namespace: &Package) -> Result<Space> {
    if let Some(space) = site.recall(namespace) {
        return Ok(space);
    }
    let context = Context::current();
    let opened = open(&context, &site.caller, namespace, &Key::new(site.key)?)?;
    Ok(site.remember(&context, namespace, opened))
}

pub(crate) fn open(context: &Context, caller: &Package, namespace: &Package, key: &Key) -> Result<Opened> {
    open::open(context, caller, namespace, key, gc::automatic::run_if_due)
}

/// Removes one space of `package`, even if it is in use. Absent is fine.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// let space = scratch::get_scratch!("cache")?;
/// scratch::delete_scratch(&scratch::package!(), "cache")?;
/// assert!(!space.exists());
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If the key is not valid, there is no depot, something cannot be removed, or a running
/// [`init_once`](Space::init_once) outlasts the lock timeout.
pub fn delete_scratch(package: &Package, key: impl AsRef<str>) -> Result<()> {
    let key = Key::new(key.as_ref())?;
    let context = Context::current();
    removal::delete(&context.spaces()?, package.uuid(), &key, context.lock_timeout())
}

/// Removes all spaces of `package`, even those in use.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// let space = scratch::get_scratch!("cache")?;
/// scratch::clear_scratchspaces(&scratch::package!())?;
/// assert!(!space.exists());
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`delete_scratch`]. One failure does not stop the rest; the first is returned.
pub fn clear_scratchspaces(package: &Package) -> Result<()> {
    let context = Context::current();
    removal::clear(&context.spaces()?, package.uuid(), context.lock_timeout())
}

/// Removes the spaces of every package, even those in use.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// let shared = scratch::get_scratch(&scratch::Package::GLOBAL, "cache")?;
/// scratch::clear_all_scratchspaces()?;
/// assert!(!shared.exists());
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`clear_scratchspaces`].
pub fn clear_all_scratchspaces() -> Result<()> {
    let context = Context::current();
    let root = context.spaces()?;
    let namespaces = scan::namespaces(&root)?.into_iter();
    namespaces
        .map(|namespace| removal::clear(&root, namespace, context.lock_timeout()))
        .fold(Ok(()), Result::and)
}

/// The directory that holds all spaces. Nothing is created.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// assert!(scratch::scratch_dir()?.ends_with("scratchspaces"));
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If there is no depot.
pub fn scratch_dir() -> Result<PathBuf> {
    Ok(Context::current().spaces()?.spaces)
}

/// Where a space is or would be. Nothing is created, held or recorded.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// assert!(!scratch::scratch_path(&scratch::package!(), "cache")?.exists());
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If the key is not valid, or there is no depot.
pub fn scratch_path(package: &Package, key: impl AsRef<str>) -> Result<PathBuf> {
    let key = Key::new(key.as_ref())?;
    Ok(Context::current().spaces()?.space(package.uuid(), &key).directory)
}
