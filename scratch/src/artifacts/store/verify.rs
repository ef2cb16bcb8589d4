//! Checking that an artifact still is what its name says.

use super::held;
use crate::artifacts::tree::{Listing, Modes, hash};
use crate::artifacts::types::TreeHash;
use crate::context::layout::artifacts::ArtifactPaths;
use crate::{Context, Error, ErrorKind, Result};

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
    intact(&held::require(&Context::current(), hash)?.paths, hash).map(drop)
}

/// The contents of an installed artifact, once they have proved to be the right ones.
pub(crate) fn intact(paths: &ArtifactPaths, expected: &TreeHash) -> Result<(Listing, Modes)> {
    let (listing, modes) = (Listing::of(&paths.directory)?, Modes::of_installed(paths));
    let actual = hash::of(&listing, &modes)?;
    if actual == *expected {
        return Ok((listing, modes));
    }
    let message = format!(
        "the artifact in {} has been changed: its tree hash is now {actual}; \
         delete that directory, then install or create the artifact again",
        paths.directory.display()
    );
    Err(Error::new(ErrorKind::Mismatch, message).at(&paths.directory))
}
