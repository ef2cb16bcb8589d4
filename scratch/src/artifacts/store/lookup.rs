//! Finding an artifact by its hash.

use std::path::PathBuf;

use super::overrides::{Overrides, Replacement};
use super::{HeldArtifact, damage, held};
use crate::archive::git::Leaves;
use crate::artifacts::TreeHash;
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
    let mut copies = held::roots(&context).map(|root| HeldArtifact::without_lease(&root, &hash));
    match copies.find(|copy| copy.paths.directory.is_dir() && damage::look_over(copy).is_ok()) {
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
    verified(&first(hash)?).map(drop)
}

/// The files of an artifact that has proved to be intact.
pub(crate) fn verified(held: &HeldArtifact) -> Result<Leaves> {
    let advice = "`cargo scratch artifact verify --repair` downloads it again, or create it again";
    damage::verify(held).map_err(|error| match error.kind() {
        ErrorKind::Mismatch => {
            Error::new(error.kind(), format!("{error}; {advice}")).at(&held.paths.directory)
        }
        _ => error,
    })
}

/// The artifact in the first depot that has it undamaged.
pub(crate) fn find(context: &Context, hash: &TreeHash) -> Result<Option<HeldArtifact>> {
    let is_sound = |held: &_| damage::look_over(held).inspect_err(|damage| log::warn!("{damage}")).is_ok();
    held::copies(context, hash).find(|held| held.as_ref().map_or(true, is_sound)).transpose()
}

/// The artifact in the first depot that has it, whatever its state.
pub(crate) fn first(hash: &TreeHash) -> Result<HeldArtifact> {
    let message = format!("no depot has the artifact {hash}; create or install it first");
    held::copies(&Context::current(), hash).next().unwrap_or(Err(Error::new(ErrorKind::NotFound, message)))
}
