//! The function forms for spaces. They sit above both `spaces` and `gc`, since opening may collect.

use std::path::PathBuf;
use std::time::Duration;

use scratch_manifest::key::Key;

use crate::context::layout::SpacesRoot;
use crate::context::temporary;
use crate::fs::imp;
use crate::spaces::open;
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
/// If the key is not valid.
pub fn get_scratch(package: &Package, key: impl AsRef<str>) -> Result<Space> {
    open(&Context::current(), package, package, &Key::new(key.as_ref())?)
}

/// Opens the space of a call site with a literal key.
#[inline]
pub(crate) fn open_at(site: &Site, namespace: &Package) -> Result<Space> {
    if let Some(space) = site.recall(namespace) {
        return Ok(space);
    }
    let context = Context::current();
    let space = open(&context, &site.caller, namespace, &Key::new(site.key)?)?;
    Ok(site.remember(&context, namespace, space))
}

pub(crate) fn open(context: &Context, caller: &Package, namespace: &Package, key: &Key) -> Result<Space> {
    open::open(context, caller, namespace, key, gc::automatic::run_if_due).map(Space::new)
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
/// If the key is not valid, something cannot be removed, or a running
/// [`init_once`](Space::init_once) outlasts the lock timeout.
pub fn delete_scratch(package: &Package, key: impl AsRef<str>) -> Result<()> {
    let key = Key::new(key.as_ref())?;
    in_each_root(&|root, timeout| removal::delete(root, package.uuid(), &key, timeout))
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
    in_each_root(&|root, timeout| removal::clear(root, package.uuid(), timeout))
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
    in_each_root(&|root, timeout| {
        scan::namespaces(root)?
            .into_iter()
            .map(|namespace| removal::clear(root, namespace, timeout))
            .fold(Ok(()), Result::and)
    })
}

/// Has `remove` take the depot's spaces, if there is one, and what stands in for them.
fn in_each_root(remove: &dyn Fn(&SpacesRoot, Duration) -> Result<()>) -> Result<()> {
    let context = Context::current();
    let root = if imp::HAS_FILES { context.spaces().ok() } else { Some(context.spaces()?) };
    let stand_in = temporary::of_process_if_any().map(|it| root.clone().unwrap_or_default().stand_in(it));
    stand_in.iter().chain(&root).try_for_each(|root| remove(root, context.lock_timeout()))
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
