//! Whether this library put a directory in the depot. Its name alone proves nothing: Julia's
//! artifacts have the same, and so has anything named for a git commit.

use std::fs::File;

use crate::artifacts::tree::{Modes, TreeListing, hash};
use crate::artifacts::types::TreeHash;
use crate::context::layout::artifacts::ArtifactPaths;
use crate::fs::directory;
use crate::usage::{Reading, Record};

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
    let was_used = || matches!(Record::read(&paths.record()), Reading::Sound(it) if it.name().is_some());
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
pub(crate) fn is_ours(paths: &ArtifactPaths, hash: &TreeHash) -> bool {
    match provenance(paths) {
        Provenance::Made => true,
        Provenance::Touched => is_exactly(paths, hash),
        Provenance::None => false,
    }
}

/// Whether the directory holds this artifact and nothing else.
pub(super) fn is_exactly(paths: &ArtifactPaths, hash: &TreeHash) -> bool {
    let listing = TreeListing::of(&paths.directory).ok().filter(|listing| listing.ignored.is_empty());
    let leaves = listing.and_then(|listing| hash::leaves(&listing, &Modes::of_installed(paths)).ok());
    leaves.is_some_and(|leaves| hash::of(&leaves) == *hash)
}

/// Whether the directory has nothing that `whole` lacks, so that replacing it loses nothing.
pub(super) fn is_part_of(paths: &ArtifactPaths, whole: &hash::Leaves) -> bool {
    let listing = TreeListing::of(&paths.directory).ok().filter(|listing| listing.ignored.is_empty());
    let leaves = listing.and_then(|listing| hash::leaves(&listing, &Modes::OnDisk).ok());
    leaves.is_some_and(|leaves| {
        leaves.iter().all(|(path, blob)| {
            whole.binary_search_by(|(other, _)| other.cmp(path)).is_ok_and(|at| whole[at].1.id == blob.id)
        })
    })
}

/// Keeps the books that a use is about to leave from vouching for somebody else's directory.
pub(super) fn mark_if_found(paths: &ArtifactPaths) {
    // In this order, because an installer takes its lease before its directory appears.
    if paths.directory.is_dir() && !paths.lease().exists() && provenance(paths) == Provenance::None {
        let mark = paths.found_mark();
        let _ = directory::with_parent(&mark, || File::create_new(&mark));
    }
}
