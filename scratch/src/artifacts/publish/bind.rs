//! Naming an artifact, and taking its name away.

use std::path::Path;

use scratch_manifest::spelling::excerpt;
use scratch_manifest::{Document, Node, Table, Value};

use super::entry;
use crate::artifacts::store::{Need, held, needs};
use crate::artifacts::{BindOptions, Platform, TreeHash, bindings};
use crate::fs::{remove, replace::LockedFile};
use crate::{Context, Error, ErrorKind, Result, document};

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
/// [`AlreadyBound`](ErrorKind::AlreadyBound) if this would replace a binding without
/// [`force`](BindOptions::force), [`InvalidKey`](ErrorKind::InvalidKey) for an empty name, and
/// [`Parse`](ErrorKind::Parse) for a bad URL or a file that is not TOML. A URL that may hold a secret is a
/// [`Conflict`](ErrorKind::Conflict) without [`public_url`](BindOptions::public_url). The file then stays as it was.
pub fn bind_artifact(
    artifacts_toml: impl AsRef<Path>,
    name: impl AsRef<str>,
    hash: &TreeHash,
    options: &BindOptions,
) -> Result<()> {
    let (path, name) = (bindings::absolute(artifacts_toml.as_ref())?, name.as_ref());
    options.check(name)?;
    edit(&path, |root| {
        let (node, replaced) = entry::bound(root.get(name), hash, options);
        refuse_to_replace(replaced.filter(|_| !options.force), &path, name)?;
        root.insert(name, node);
        Ok(())
    })?;
    if let Some(Ok(held)) = held::copies(&Context::current(), hash).next() {
        needs::note(&held, None, &[Need::new(needs::FILE, &path, name)]);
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
    unbind(artifacts_toml.as_ref(), name.as_ref(), None)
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
    unbind(artifacts_toml.as_ref(), name.as_ref(), Some(platform))
}

/// Fails if binding `name` to these URLs would, whatever they hold. That saves a long download.
pub(super) fn check_ahead(path: &Path, name: &str, options: &BindOptions) -> Result<()> {
    options.check(name)?;
    let root = Document::read(path)?.unwrap_or_default().root;
    let (_, replaced) = entry::bound(root.get(name), &TreeHash([0; 20]), options);
    refuse_to_replace(replaced.filter(|old| !options.force && !entry::has_urls_of(old, options)), path, name)
}

fn refuse_to_replace(old: Option<&Node>, path: &Path, name: &str) -> Result<()> {
    let Some(old) = old else { return Ok(()) };
    let problem = format!("{}: the artifact {:?} is already bound", old.origin, excerpt(name));
    let message = problem + "; to replace the binding, use force (`--force`)";
    Err(Error::new(ErrorKind::AlreadyBound, message).at(path))
}

fn unbind(path: &Path, name: &str, platform: Option<&Platform>) -> Result<()> {
    if remove::is_gone(path) {
        return Ok(());
    }
    edit(&bindings::absolute(path)?, |root| {
        let is_emptied = match (platform, root.get_mut(name).map(|node| &mut node.value)) {
            (Some(platform), Some(Value::Array(entries))) => {
                entries.retain(|entry| !entry::is_for(entry, platform));
                entries.is_empty()
            }
            _ => platform.is_none(),
        };
        if is_emptied {
            root.remove(name);
        }
        Ok(())
    })
}

/// Changes the file, with its comments and its order kept.
fn edit(path: &Path, change: impl FnOnce(&mut Table) -> Result<()>) -> Result<()> {
    let advise = |error: Error| error.if_refused("make the file and its directory writable");
    let file = LockedFile::acquire(path, Context::current().lock_timeout()).map_err(advise)?;
    let old = Document::read(path)?.unwrap_or_default();
    let mut wanted = old.root.clone();
    change(&mut wanted)?;
    if wanted == old.root {
        return Ok(());
    }
    let contents = document::edited(path, &old, &wanted, false)?;
    // A replacement keeps the mode that it finds, and a source file should have the umask's.
    let _ = std::fs::File::create_new(path);
    file.replace(&contents).map_err(advise)
}
