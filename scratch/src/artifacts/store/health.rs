//! Whether an installed artifact still is what its name says.

use std::collections::HashSet;
use std::fs;

use super::contents;
use super::held::HeldArtifact;
use crate::artifacts::tree::hash::{self, Leaves};
use crate::artifacts::tree::{Modes, TreeListing};
use crate::artifacts::types::TreeHash;
use crate::context::layout::artifacts::ArtifactPaths;
use crate::{Error, ErrorKind, Result};

/// Up to these sizes, hashing an artifact takes a few milliseconds.
const SMALL_FILES: usize = 256;
const SMALL_BYTES: u64 = 4 << 20;

/// An installed artifact that has proved to have the right hash.
pub(crate) struct IntactTree {
    pub(crate) listing: TreeListing,
    pub(crate) modes: Modes,
    pub(crate) leaves: Leaves,
}

/// Reads every byte.
pub(crate) fn intact(paths: &ArtifactPaths, expected: &TreeHash) -> Result<IntactTree> {
    let (listing, modes) = (TreeListing::of(&paths.directory)?, Modes::of_installed(paths));
    let leaves = hash::leaves(&listing, &modes)?;
    match hash::of(&leaves) {
        actual if actual == *expected => Ok(IntactTree { listing, modes, leaves }),
        actual => Err(changed(paths, &format!("its tree hash is now {actual}"))),
    }
}

/// Cheaply finds what cleaners and restores do: files that are gone, cut short or no longer
/// executable. What cannot be read is given the benefit of the doubt.
pub(crate) fn look_over(held: &HeldArtifact, hash: &TreeHash) -> Result<()> {
    let paths = &held.paths;
    if let Some(damage) = contents::damage(paths) {
        return damage.map_or(Ok(()), |damage| Err(changed(paths, &damage)));
    }
    // An earlier release installed it, or its books were lost. Hashing is worth it if the result is kept.
    if !held.is_leased() && TreeListing::of(&paths.directory).is_ok_and(|it| is_large_and_plausible(&it)) {
        return Ok(());
    }
    match intact(paths, hash) {
        Ok(IntactTree { leaves, modes, .. }) if held.is_leased() => contents::write(paths, &leaves, &modes),
        Err(damage) if damage.kind() == ErrorKind::Mismatch => return Err(damage),
        _ => {}
    }
    Ok(())
}

/// An artifact is installed without empty directories, so one of those is a sign of a cleaner.
fn is_large_and_plausible(listing: &TreeListing) -> bool {
    let length = |leaf| fs::symlink_metadata(listing.path_of(leaf)).map_or(0, |it| it.len());
    let all = listing.leaves.iter().map(|leaf| &leaf.path).chain(&listing.directories);
    let occupied: HashSet<&[u8]> = all.map(|path| contents::parent_of(path)).collect();
    (listing.leaves.len() > SMALL_FILES || listing.leaves.iter().map(length).sum::<u64>() > SMALL_BYTES)
        && listing.directories.iter().all(|directory| occupied.contains(&directory[..]))
}

fn changed(paths: &ArtifactPaths, how: &str) -> Error {
    let message = format!("the artifact in {} has been changed: {how}", paths.directory.display());
    Error::new(ErrorKind::Mismatch, message).at(&paths.directory)
}
