//! Bringing a staged tree into the one form that its hash stands for.

use std::fs;
use std::io;
use std::path::Path;

use super::{Leaf, Listing, Modes, beneath, hash, parallel};
use crate::artifacts::types::TreeHash;
use crate::error::IoContext;
use crate::fs::{directory, entries, remove};
use crate::{Error, Result};

/// Directories stay writable, so that ordinary tools can delete a depot.
const DIRECTORY_MODE: u32 = 0o755;

pub(crate) struct Sealed {
    pub(crate) hash: TreeHash,
    pub(crate) modes: Modes,
}

/// Makes the files read-only, and removes what the hash does not cover, so that every machine
/// that has this hash has the same directory.
pub(crate) fn seal(root: &Path, modes: Modes) -> Result<Sealed> {
    if !fs::symlink_metadata(root).cannot("read", root)?.is_dir() {
        return Err(Error::io("make an artifact of", root, io::Error::other("it is no longer a directory")));
    }
    let listing = Listing::of(root)?;
    let directories = || listing.directories.iter().map(|directory| beneath(root, directory));
    for path in directories().chain([root.to_owned()]) {
        entries::set_mode(&path, DIRECTORY_MODE).cannot("set the mode of", &path)?;
    }
    listing.warn_of_ignored();
    listing.ignored.iter().try_for_each(|path| remove::tree(path))?;
    // This fails for each one that holds something.
    directories().rev().for_each(|path| drop(fs::remove_dir(path)));

    parallel::map(&listing.leaves, |leaf, _| {
        let path = listing.path_of(leaf);
        if leaf.is_link { Ok(()) } else { protect(&path, leaf, &modes).cannot("write-protect", &path) }
    })?;
    Ok(Sealed { hash: hash::of(&listing, &modes)?, modes: modes.simplified(&listing) })
}

fn protect(path: &Path, leaf: &Leaf, modes: &Modes) -> io::Result<()> {
    let metadata = fs::symlink_metadata(path)?;
    // Through a hard link, the new mode would reach the original, and its edits the artifact.
    if entries::has_other_names(&metadata) {
        let copy = path.with_file_name(directory::unique_suffix());
        fs::copy(path, &copy)?;
        fs::rename(copy, path)?;
    }
    entries::set_mode(path, if modes.is_executable(leaf, &metadata) { 0o555 } else { 0o444 })
}
