//! Which files of an artifact are executable, where the disk cannot tell.
//!
//! The hash covers that bit, but Windows and FAT cannot store it. There, what the archive said is
//! kept in the artifact's books, so that it can still be verified and archived again.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use crate::archive::git::Leaves;
use crate::context::layout::artifacts::ArtifactPaths;
use crate::error::IoContext;
use crate::fs::{directory, entries, imp, remove};
use crate::store::list::{Kind, beneath};

/// For the staged `tree`, which is about to become the artifact.
pub(super) fn store(paths: &ArtifactPaths, tree: &Path, leaves: &Leaves) -> crate::Result<()> {
    let of_kind = |kind| leaves.iter().filter(move |(_, blob)| blob.kind == kind).map(|(name, _)| &name[..]);
    let has_bit = |name| beneath(tree, name).metadata().is_ok_and(|it| entries::is_executable(&it));
    let path = paths.executables();
    remove::tree(&path)?;
    // A file system without the bit gives all files the same, so one of each kind tells.
    if of_kind(Kind::Executable).take(1).all(has_bit) && !of_kind(Kind::File).take(1).any(has_bit) {
        return Ok(());
    }
    let list = Vec::from_iter(of_kind(Kind::Executable).flat_map(|name| [name, b"\0"].concat()));
    let mut file = directory::with_parent(&path, || File::create_new(&path)).cannot("write", &path)?;
    file.write_all(&list).and_then(|()| imp::sync(&file)).cannot("write", &path)
}

/// `leaves` as they were read from the disk, with the bits that the books have for them, if any.
pub(super) fn restore(paths: &ArtifactPaths, mut leaves: Leaves) -> Leaves {
    let Ok(list) = fs::read(paths.executables()) else { return leaves };
    let executables: HashSet<&[u8]> = list.split(|byte| *byte == 0).collect();
    for (name, blob) in leaves.iter_mut().filter(|(_, blob)| blob.kind != Kind::Link) {
        blob.kind = if executables.contains(&name[..]) { Kind::Executable } else { Kind::File };
    }
    leaves
}
