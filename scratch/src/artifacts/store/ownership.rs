//! Whether this library put a directory in the depot. Its name alone proves nothing: Julia's
//! artifacts have the same, and so has anything named for a git commit.

use std::fs::File;

use super::executables;
use crate::archive::git::Leaves;
use crate::artifacts::{TreeHash, tree};
use crate::context::layout::artifacts::ArtifactPaths;
use crate::usage::Record;
use crate::{Error, ErrorKind, Result};

/// What the books say about an artifact's directory.
#[derive(PartialEq, Eq)]
pub(super) enum Provenance {
    /// It was installed or created here.
    Made,
    /// Books that may be about another directory: those of an artifact that was removed, or only a
    /// lease, which an earlier release left also when it merely looked at one.
    Touched,
    None,
}

pub(super) fn provenance(paths: &ArtifactPaths) -> Provenance {
    // A collection gives any directory a bare record. Only a use gives that a name.
    let was_used = || Record::read_if_sound(&paths.record()).is_some_and(|it| it.name().is_some());
    match paths.contents().metadata().map(|list| list.len()) {
        _ if paths.found_mark().exists() => Provenance::None,
        Ok(0) => Provenance::Touched,
        Ok(_) => Provenance::Made,
        Err(_) if was_used() => Provenance::Made,
        Err(_) if paths.lease().exists() => Provenance::Touched,
        Err(_) => Provenance::None,
    }
}

/// Whether the directory may be removed without being asked for. This may hash it.
pub(super) fn is_ours(paths: &ArtifactPaths, hash: &TreeHash) -> bool {
    provenance(paths) != Provenance::None && check_removable(paths, hash).is_ok()
}

/// Fails unless the directory is ours, or holds this artifact and nothing else.
pub(super) fn check_removable(paths: &ArtifactPaths, hash: &TreeHash) -> Result<()> {
    check(paths, |leaves| tree::hash(&executables::restore(paths, leaves)) == *hash)
}

/// Fails unless the directory is ours, or has nothing that `whole` lacks, so that replacing it loses nothing.
pub(super) fn check_replaceable(paths: &ArtifactPaths, whole: &Leaves) -> Result<()> {
    let id_in_whole = |name: &_| Some(whole[whole.binary_search_by(|leaf| leaf.0.cmp(name)).ok()?].1.id);
    check(paths, |leaves| leaves.iter().all(|(name, blob)| id_in_whole(name) == Some(blob.id)))
}

fn check(paths: &ArtifactPaths, is_dispensable: impl FnOnce(Leaves) -> bool) -> Result<()> {
    let path = &paths.directory;
    let listing = || tree::Listing::of(path).ok().filter(|it| it.ignored.is_empty() && !path.is_symlink());
    let leaves = || listing()?.read().ok();
    if provenance(paths) == Provenance::Made || leaves().is_some_and(is_dispensable) {
        return Ok(());
    }
    let problem = "is not that artifact, and is not known to be this library's, so it is left alone";
    Err(Error::new(ErrorKind::Conflict, format!("{} {problem}; move it away", path.display())).at(path))
}

/// Keeps the books that a use is about to leave from vouching for somebody else's directory.
pub(super) fn mark_if_found(paths: &ArtifactPaths) {
    // In this order, because an installer takes its lease before its directory appears.
    if paths.directory.is_dir() && !paths.lease().exists() && provenance(paths) == Provenance::None {
        let mark = paths.found_mark();
        let _ = crate::fs::directory::with_parent(&mark, || File::create_new(&mark));
    }
}
