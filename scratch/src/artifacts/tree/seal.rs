//! Bringing a staged tree into the one form that its hash stands for.

use std::fs;
use std::io;
use std::path::Path;

use super::hash::{self, Leaves, ObjectKind};
use super::listing::TreeListing;
use super::modes::Modes;
use crate::artifacts::parallel;
use crate::artifacts::types::TreeHash;
use crate::error::IoContext;
use crate::fs::{directory, entries, remove};
use crate::store::list::beneath;
use crate::{Error, Result};

/// Directories stay writable, so that ordinary tools can delete a depot.
const DIRECTORY_MODE: u32 = 0o755;

pub(crate) struct SealedTree {
    pub(crate) hash: TreeHash,
    pub(crate) leaves: Leaves,
    pub(crate) modes: Modes,
}

/// Makes the files read-only, and removes what the hash does not cover, so that every machine
/// that has this hash has the same directory.
pub(crate) fn filled(root: &Path) -> Result<SealedTree> {
    if !fs::symlink_metadata(root).cannot("read", root)?.is_dir() {
        return Err(Error::io("make an artifact of", root, io::Error::other("it is no longer a directory")));
    }
    let listing = TreeListing::of(root)?;
    open_directories(root, &listing.directories)?;
    listing.warn_of_ignored();
    listing.ignored.iter().try_for_each(|path| remove::tree(path))?;
    drop_empty(root, &listing.directories);
    parallel::each_file(&listing.leaves, |leaf, _| {
        let path = listing.path_of(leaf);
        if leaf.is_link { Ok(()) } else { protect(&path).cannot("write-protect", &path) }
    })?;
    let leaves = hash::leaves(&listing, &Modes::OnDisk)?;
    Ok(SealedTree { hash: hash::of(&leaves), leaves, modes: Modes::OnDisk })
}

/// The same for a tree whose files were hashed and write-protected as they were written.
/// `directories` has parents first.
pub(crate) fn unpacked(root: &Path, directories: &[Vec<u8>], leaves: Leaves) -> Result<SealedTree> {
    open_directories(root, directories)?;
    drop_empty(root, directories);
    let of_kind = |kind| leaves.iter().filter(move |(_, blob)| blob.kind == kind).map(|(path, _)| path);
    for path in of_kind(ObjectKind::Executable).map(|path| beneath(root, path)) {
        entries::set_mode(&path, 0o555).cannot("set the mode of", &path)?;
    }
    // A file system without the bit gives all files the same, so one of each kind tells.
    let seems_executable =
        |path: &Vec<u8>| beneath(root, path).metadata().is_ok_and(|it| entries::is_executable(&it));
    let has_bits = of_kind(ObjectKind::Executable).take(1).all(seems_executable)
        && !of_kind(ObjectKind::File).take(1).any(seems_executable);
    let modes = if has_bits {
        Modes::OnDisk
    } else {
        Modes::Listed(of_kind(ObjectKind::Executable).cloned().collect())
    };
    Ok(SealedTree { hash: hash::of(&leaves), leaves, modes })
}

fn open_directories(root: &Path, directories: &[Vec<u8>]) -> Result<()> {
    let mut paths = directories.iter().map(|directory| beneath(root, directory)).chain([root.to_owned()]);
    paths.try_for_each(|path| entries::set_mode(&path, DIRECTORY_MODE).cannot("set the mode of", &path))
}

fn drop_empty(root: &Path, directories: &[Vec<u8>]) {
    // This fails for each one that holds something.
    directories.iter().rev().for_each(|directory| drop(fs::remove_dir(beneath(root, directory))));
}

fn protect(path: &Path) -> io::Result<()> {
    let metadata = fs::symlink_metadata(path)?;
    // Through a hard link, the new mode would reach the original, and its edits the artifact.
    if entries::has_other_names(&metadata) {
        let copy = path.with_file_name(directory::unique_suffix());
        fs::copy(path, &copy)?;
        fs::rename(copy, path)?;
    }
    entries::set_mode(path, if entries::is_executable(&metadata) { 0o555 } else { 0o444 })
}
