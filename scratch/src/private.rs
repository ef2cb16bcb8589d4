//! What the macros expand to. Not part of the public interface.

use std::borrow::Borrow;

#[cfg(any(feature = "registry", all(feature = "cache", feature = "load-preferences")))]
pub use inventory;
#[cfg(feature = "load-preferences")]
pub use preferences_macros;
pub use scratch_macros;
use scratch_manifest::key::Key;
#[cfg(feature = "load-preferences")]
pub use serde_core;

#[cfg(feature = "artifacts")]
pub use crate::artifacts::{
    parallel::at_once,
    site::{ArtifactSite, CompiledBinding},
};
#[cfg(feature = "artifacts")]
pub use crate::build::bound::build_artifact;
#[cfg(feature = "cache")]
pub use crate::cache::{
    code::Code,
    memoize::arguments::{AnyArgument, Argument, key_part, require_no_path},
    memoize::call::Call,
    memoize::function::Memoized,
    memoize::returns::{AnyReturn, Probe, never},
    wrapper::Serde,
};
#[cfg(feature = "load-preferences")]
pub use crate::preferences::inspect::settings::note_secrets;
#[cfg(feature = "load-preferences")]
pub use crate::preferences::read::cache::{preference, preference_with_default};
#[cfg(feature = "load-preferences")]
pub use crate::preferences::read::shipped::embed;
#[cfg(feature = "load-preferences")]
pub use crate::preferences::typed;
#[cfg(feature = "preferences")]
pub use crate::preferences::write::saved::Saved;
#[cfg(any(feature = "registry", all(feature = "cache", feature = "load-preferences")))]
pub use crate::registry::{Registration, linked_packages};
#[cfg(all(feature = "roots", any(unix, windows)))]
pub use crate::roots::trusted_roots;
pub use crate::spaces::site::Site;
use crate::{Context, Package, Result, Space, space_calls};

pub const fn package(name: &'static str, version: &'static str, uuid: u128, is_pinned: bool) -> Package {
    Package::compiled(name, version, uuid, is_pinned)
}

pub fn namespace(package: impl Borrow<Package>) -> Option<Package> {
    Some(*package.borrow())
}

pub fn get_scratch_at(site: &'static Site, namespace: Option<Package>) -> Result<Space> {
    space_calls::open_at(site, namespace.as_ref().unwrap_or(&site.caller))
}

pub fn get_scratch(
    caller: Package,
    namespace: Option<Package>,
    key: impl AsRef<str>,
    suffix: &str,
) -> Result<Space> {
    let key = suffixed(key.as_ref(), suffix)?;
    space_calls::open(&Context::current(), &caller, &namespace.unwrap_or(caller), &key)
}

pub fn delete_scratch(
    caller: Package,
    namespace: Option<Package>,
    key: impl AsRef<str>,
    suffix: &str,
) -> Result<()> {
    space_calls::delete_scratch(&namespace.unwrap_or(caller), suffixed(key.as_ref(), suffix)?.as_str())
}

#[cfg(feature = "artifacts")]
pub fn artifact(
    site: &'static ArtifactSite,
    options: &crate::artifacts::InstallOptions,
    mut progress: impl FnMut(crate::artifacts::Progress<'_>),
) -> Result<std::path::PathBuf> {
    site.check_platform(options)?;
    site.recall().map_or_else(|| open_artifact(site, options, &mut progress), Ok)
}

#[cfg(feature = "artifacts")]
fn open_artifact(
    site: &'static ArtifactSite,
    options: &crate::artifacts::InstallOptions,
    progress: &mut dyn FnMut(crate::artifacts::Progress<'_>),
) -> Result<std::path::PathBuf> {
    if site.is_by_platform() && options.platform.is_none() && crate::context::project::is_build_script() {
        crate::build::bound::warn_of_host(site.name)?;
    }
    let context = Context::current();
    let (path, is_new) = site.open(&context, options, progress)?;
    if is_new {
        crate::gc::automatic::run_if_due(&context);
    }
    Ok(path)
}

/// The library's atomic write, for `cargo scratch init`. `before` is what the caller read.
#[cfg(feature = "load-preferences")]
pub fn replace_if_unchanged(path: &std::path::Path, before: &[u8], after: &[u8]) -> Result<()> {
    let locked = crate::fs::replace::LockedFile::acquire(path, Context::current().lock_timeout())?;
    let is_absent = before.is_empty() && !path.exists();
    if is_absent || std::fs::read(path).is_ok_and(|now| now == before || now == after) {
        return locked.replace(after);
    }
    let message = format!("cannot write {}: another program changed it just now; try again", path.display());
    Err(crate::Error::new(crate::ErrorKind::Conflict, message).at(path))
}

/// A key must be valid by itself too: a suffix would hide an empty one, or a last dot.
fn suffixed(key: &str, suffix: &str) -> Result<Key> {
    Key::new(key)?;
    Ok(Key::new(&format!("{key}{suffix}"))?)
}
