//! Finding an artifact by its hash.

use std::path::PathBuf;

use super::health::{self, IntactTree};
use super::held::{self, HeldArtifact};
use super::overrides::{Overrides, Replacement};
use crate::artifacts::types::TreeHash;
use crate::{Context, Error, ErrorKind, Result};

/// Where an artifact is: an override, else the first depot that has it, else where it would be installed.
///
/// Nothing is installed, held or recorded.
///
/// ```
/// use scratch::artifacts::{artifact_path, create_artifact};
/// # scratch::Context::temporary()?.run(|| {
/// let hash = create_artifact(|dir| std::fs::write(dir.join("words"), "a\nb\n"))?;
/// assert!(artifact_path(&hash)?.ends_with(format!("artifacts/{hash}")));
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If there is no depot, or an `Overrides.toml` is not valid.
pub fn artifact_path(hash: &TreeHash) -> Result<PathBuf> {
    Ok(place(hash)?.0)
}

/// The path, and whether the artifact is there.
fn place(hash: &TreeHash) -> Result<(PathBuf, bool)> {
    let context = Context::current();
    let hash = match Overrides::load(&context)?.resolve(hash, None)? {
        Some((Replacement::Directory(path), _)) => return Ok((path.clone(), path.is_dir())),
        Some((Replacement::Artifact(other), _)) => other,
        None => *hash,
    };
    let mut copies = held::roots(&context).map(|root| HeldArtifact::without_lease(root.artifact(&hash)));
    match copies.find(|copy| copy.paths.directory.is_dir() && health::look_over(copy, &hash).is_ok()) {
        Some(copy) => Ok((copy.paths.directory, true)),
        None => Ok((held::writable_root(&context)?.artifact(&hash).directory, false)),
    }
}

/// Whether [`artifact_path`] has the artifact. One that has lost files does not count.
///
/// ```
/// use scratch::artifacts::{artifact_exists, create_artifact};
/// # scratch::Context::temporary()?.run(|| {
/// let hash = "339aad93c0f854604248ea3b7c5b7edea20625a9".parse()?;
/// assert!(!artifact_exists(&hash)?);
/// create_artifact(|dir| std::fs::write(dir.join("foo"), "Hello, world!"))?;
/// assert!(artifact_exists(&hash)?);
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`artifact_path`].
pub fn artifact_exists(hash: &TreeHash) -> Result<bool> {
    Ok(place(hash)?.1)
}

/// Hashes an artifact again, in the first depot that has it. Overrides play no part.
///
/// ```
/// use scratch::artifacts::{artifact_path, create_artifact, verify_artifact};
/// # scratch::Context::temporary()?.run(|| {
/// let hash = create_artifact(|dir| std::fs::write(dir.join("words"), "a\nb\n"))?;
/// verify_artifact(&hash)?;
/// std::fs::write(artifact_path(&hash)?.join("stray"), "")?;
/// assert_eq!(verify_artifact(&hash).unwrap_err().kind(), scratch::ErrorKind::Mismatch);
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// [`Mismatch`](ErrorKind::Mismatch) if it has changed, [`NotFound`](ErrorKind::NotFound) if no
/// depot has it, or the failure to read it.
pub fn verify_artifact(hash: &TreeHash) -> Result<()> {
    verified(&Context::current(), hash).map(drop)
}

/// The artifact in the first depot that has it, once it has proved to be intact.
pub(crate) fn verified(context: &Context, hash: &TreeHash) -> Result<(HeldArtifact, IntactTree)> {
    let held = require(context, hash)?;
    let advise = |damage: Error| match damage.kind() {
        ErrorKind::Mismatch => {
            let advice = "`cargo scratch artifact verify --repair` downloads it again, or create it again";
            Error::new(ErrorKind::Mismatch, format!("{damage}; {advice}")).at(&held.paths.directory)
        }
        _ => damage,
    };
    let intact = health::intact(&held.paths, hash).map_err(advise)?;
    Ok((held, intact))
}

/// The artifact in the first depot that has it undamaged.
pub(crate) fn find(context: &Context, hash: &TreeHash) -> Result<Option<HeldArtifact>> {
    for held in held::copies(context, hash) {
        let held = held?;
        match health::look_over(&held, hash) {
            Ok(()) => return Ok(Some(held)),
            Err(damage) => log::warn!("{damage}"),
        }
    }
    Ok(None)
}

/// The artifact in the first depot that has it, whatever its state.
fn require(context: &Context, hash: &TreeHash) -> Result<HeldArtifact> {
    held::copies(context, hash).next().unwrap_or_else(|| {
        let message = format!("no depot has the artifact {hash}; create or install it first");
        Err(Error::new(ErrorKind::NotFound, message))
    })
}
