//! Artifacts in build scripts.

use std::env;
use std::path::{Path, PathBuf};

use super::{directive, out_dir, overrides};
use crate::artifacts::store::held;
use crate::artifacts::{InstallOptions, Platform, Progress, ensure_artifact_installed_with};
use crate::fs::entries;
use crate::{Context, Package, Result};

/// What `build::artifact!` expands to. `file_name` binds the artifact, in the package at `compiled_in`.
pub fn build_artifact(
    caller: Package,
    name: &str,
    (compiled_in, file_name): (&str, &str),
    options: &InstallOptions,
    progress: impl FnMut(Progress<'_>),
) -> Result<PathBuf> {
    let out_dir = out_dir::path("build::artifact!")?;
    // A script is not compiled again when its package moves. But the caller may be a library of the script's.
    let is_own = env::var_os("CARGO_PKG_NAME").is_some_and(|running| running == caller.name());
    let package = env::var_os("CARGO_MANIFEST_DIR").filter(|_| is_own).unwrap_or_else(|| compiled_in.into());
    let file = Path::new(&package).join(file_name);
    directive::watch_file(&file)?;

    let platform = options.platform.clone().map_or_else(Platform::cargo_target, Ok)?;
    let identity = format!("{} {name} {platform}", caller.uuid());
    let options = options.clone().package(caller).platform(platform);
    let installed = ensure_artifact_installed_with(name, &file, &options, progress)?;

    let override_files = Vec::from_iter(held::roots(&Context::current()).map(|root| root.overrides()));
    overrides::watch(&override_files, &out_dir)?;
    if !override_files.iter().any(|file| file.parent() == installed.parent()) {
        directive::watch_file(&installed)?;
        let place = out_dir::clear_place(&out_dir, identity.as_bytes())?;
        // An override such as `/usr` is large, has links that lead out of it, and is not lost with the depot.
        if entries::symlink(&installed, &place, true).is_ok() && place.is_symlink() {
            return Ok(place);
        }
    }
    out_dir::keep(&installed, &out_dir, identity.as_bytes())
}

/// For a plain `artifact!` whose name is bound by platform.
pub(crate) fn warn_of_host(name: &str) -> Result<()> {
    let warning = format!(
        "`artifact!({name:?})` gives a build script the files for the host; for Cargo's target, write \
         `scratch::build::artifact!`, and for the host give it `options` with that `platform`"
    );
    directive::print("warning", &warning)
}
