//! Naming an artifact, and taking its name away.

use std::path::Path;

use crate::artifacts::bindings::{edit, read};
use crate::artifacts::store::{Need, held, needs};
use crate::artifacts::{BindOptions, Platform, TreeHash};
use crate::{Context, Result};

/// Names an artifact in an `Artifacts.toml`, which is created if need be.
///
/// The file keeps its comments, order, line endings and unknown keys. While it binds the artifact, no
/// collection removes that, unless `SCRATCH_TRACK_ACCESS=0` kept the file off the record. Binding
/// exactly what is already there changes nothing, and is fine.
///
/// ```
/// use scratch::artifacts::{BindOptions, bind_artifact, create_artifact};
/// # scratch::Context::temporary()?.run(|| {
/// # let toml = scratch::get_scratch!("package")?.join("Artifacts.toml");
/// let hash = create_artifact(|dir| std::fs::write(dir.join("foo"), "Hello, world!"))?;
/// bind_artifact(&toml, "greeting", &hash, &BindOptions::new())?;
/// assert_eq!(std::fs::read_to_string(&toml)?, format!("[greeting]\ngit-tree-sha1 = \"{hash}\"\n"));
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// [`AlreadyBound`](crate::ErrorKind::AlreadyBound) if this would replace a binding without
/// [`force`](BindOptions::force), [`InvalidKey`](crate::ErrorKind::InvalidKey) for an empty name, and
/// [`Parse`](crate::ErrorKind::Parse) for a bad URL or a file that is not TOML. A URL that may hold a secret is a
/// [`Conflict`](crate::ErrorKind::Conflict) without [`public_url`](BindOptions::public_url). The file then stays as it was.
pub fn bind_artifact(
    artifacts_toml: impl AsRef<Path>,
    name: impl AsRef<str>,
    hash: &TreeHash,
    options: &BindOptions,
) -> Result<()> {
    let (path, name) = (read::absolute(artifacts_toml.as_ref())?, name.as_ref());
    edit::bind(&path, name, hash, options)?;
    if let Some(Ok(held)) = held::copies(&Context::current(), hash).next() {
        needs::note(&held, None, &[Need::file(&path, name)]);
    }
    Ok(())
}

/// Removes the bindings of `name` for all platforms. Absent is fine. The artifact stays in the depot.
///
/// ```
/// use scratch::artifacts::{BindOptions, bind_artifact, create_artifact, unbind_artifact};
/// # scratch::Context::temporary()?.run(|| {
/// # let toml = scratch::get_scratch!("package")?.join("Artifacts.toml");
/// std::fs::write(&toml, "# Our data.\n")?;
/// let hash = create_artifact(|dir| std::fs::write(dir.join("words"), "a\nb\n"))?;
/// bind_artifact(&toml, "words", &hash, &BindOptions::new())?;
/// unbind_artifact(&toml, "words")?;
/// assert_eq!(std::fs::read_to_string(&toml)?, "# Our data.\n");
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If the file is not TOML, or cannot be written.
pub fn unbind_artifact(artifacts_toml: impl AsRef<Path>, name: impl AsRef<str>) -> Result<()> {
    edit::unbind(artifacts_toml.as_ref(), name.as_ref(), None)
}

/// Removes the binding of `name` for exactly `platform`, and keeps the others. Absent is fine.
///
/// ```
/// use scratch::artifacts::*;
/// # scratch::Context::temporary()?.run(|| {
/// # let toml = scratch::get_scratch!("package")?.join("Artifacts.toml");
/// let hash = create_artifact(|dir| std::fs::write(dir.join("tool"), "#!/bin/sh\n"))?;
/// let (old, new) = (Platform::new("macos", "x86_64")?, Platform::new("macos", "aarch64")?);
/// bind_artifact(&toml, "tool", &hash, &BindOptions::new().platform(old.clone()))?;
/// bind_artifact(&toml, "tool", &hash, &BindOptions::new().platform(new))?;
/// unbind_artifact_for(&toml, "tool", &old)?;
/// assert_eq!(list_bindings(&toml)?.len(), 1);
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`unbind_artifact`].
pub fn unbind_artifact_for(
    artifacts_toml: impl AsRef<Path>,
    name: impl AsRef<str>,
    platform: &Platform,
) -> Result<()> {
    edit::unbind(artifacts_toml.as_ref(), name.as_ref(), Some(platform))
}
