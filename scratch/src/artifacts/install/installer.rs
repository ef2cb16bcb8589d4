//! From the downloads of a binding to the artifact in its place.

use scratch_manifest::spelling::excerpt;

use super::fetch::Fetcher;
use super::sources::{self, Attempt, Failure};
use crate::archive::download::{self, Unpacked};
use crate::archive::failure::{UnpackFailure, UnpackResult};
use crate::archive::git::Leaves;
use crate::artifacts::store::{HeldArtifact, Staging, needs};
use crate::artifacts::{Download, Stage, tree};
use crate::{ErrorKind, Result};

/// Puts the artifact in place, unless there is a copy that passes `check`, at once or after another's installation.
/// Says whether it did.
pub(super) fn install(
    mut fetcher: Fetcher,
    downloads: &[Download],
    held: &HeldArtifact,
    check: fn(&HeldArtifact) -> Result<()>,
) -> Result<bool> {
    let Some(_lock) = held.claim(check)? else { return Ok(false) };
    fetcher.try_each("install", &sources::with_mirror(downloads)?, |fetcher, source| {
        let staging = fetcher.pinned(source)?;
        let leaves = unpack_as_bound(fetcher, source, &staging)?;
        staging.publish(&leaves, held)?;
        fetcher.report(source, Stage::Installed, fetcher.length);
        needs::note_source(&held.paths, source);
        Ok(true)
    })
}

/// Makes the staged tree of the staged download, and tells what that lacks.
pub(crate) fn unpack(fetcher: &mut Fetcher, source: &Download, staging: &Staging) -> UnpackResult<Unpacked> {
    let (file, tree, limits) = (staging.paths.download(), staging.paths.tree(), fetcher.limits.size);
    let mut done = 0_u64;
    let mut advance = |bytes| {
        done = done.saturating_add(bytes);
        fetcher.report(source, Stage::Unpacking, done);
    };
    advance(0);
    let unpacked =
        download::unpack(&file, source.file.as_deref(), source.strip, &tree, &limits, &mut advance)?;
    // A zip file's own directory, and what follows a tar's end, may not have been read.
    advance(u64::MAX);
    for omission in unpacked.omissions.sentences().filter(|_| !unpacked.leaves.is_empty()) {
        log::warn!("the artifact {:?}: {omission}", excerpt(fetcher.name));
    }
    fetcher.report(source, Stage::Verifying, fetcher.length);
    tree::seal_directories(&tree, &unpacked.directories, &[])?;
    Ok(unpacked)
}

/// The download has the bytes that were bound, so any fault is the binding's.
fn unpack_as_bound(fetcher: &mut Fetcher, source: &Download, staging: &Staging) -> Attempt<Leaves> {
    let (kind, fault) = match unpack(fetcher, source, staging).map(|it| (tree::hash(&it.leaves), it.leaves)) {
        Ok((hash, leaves)) if hash == fetcher.hash => return Ok(leaves),
        Ok((hash, _)) => (ErrorKind::Mismatch, format!("it has the right SHA-256, but the tree hash {hash}")),
        Err(UnpackFailure::Refused(reason)) => (ErrorKind::BadArchive, reason),
        Err(other) => return Err(other.into()),
    };
    let advice = "its author can bind it anew with `cargo scratch artifact add NAME URL --force`, \
                  and the binding's `--platform`, `--strip` and `--lazy`";
    Err(Failure::Lasting(kind, format!("{fault}; {advice}")))
}
