//! Whether an installed artifact still is what its name says.

use std::collections::{BTreeSet, HashSet};
use std::fs;
use std::io::{self, Write};

use scratch_manifest::spelling::excerpt;

use super::{HeldArtifact, executables};
use crate::archive::git::Leaves;
use crate::artifacts::tree::{self, Listing};
use crate::context::layout::artifacts::ArtifactPaths;
use crate::fs::draft::Draft;
use crate::store::list::{FileList, Finding, Kind, Row, beneath, parent_of};
use crate::{Error, ErrorKind, Result};

/// About this many files are looked at in any case, besides the executables.
const SAMPLE: usize = 128;
/// Up to these sizes, hashing an artifact takes a few milliseconds.
const SMALL_FILES: usize = 256;
const SMALL_BYTES: u64 = 4 << 20;

/// Reads every byte, and returns the artifact's files if it is intact.
pub(crate) fn verify(HeldArtifact { hash, paths, .. }: &HeldArtifact) -> Result<Leaves> {
    let leaves = executables::restore(paths, Listing::of(&paths.directory)?.read()?);
    match tree::hash(&leaves) {
        actual if actual == *hash => Ok(leaves),
        actual => Err(changed(paths, &format!("its tree hash is now {actual}"))),
    }
}

/// The same, and keeps what it found for later looks.
pub(crate) fn verify_and_list(held: &HeldArtifact) -> Result<()> {
    verify(held).map(|leaves| write_list(held, &leaves))
}

/// Cheaply finds what cleaners and restores do: files that are gone, cut short or no longer
/// executable. What cannot be read is given the benefit of the doubt.
pub(crate) fn look_over(held: &HeldArtifact) -> Result<()> {
    let paths = &held.paths;
    let Some(list) = fs::read(paths.contents()).ok().and_then(|bytes| FileList::decode(&bytes)) else {
        // Another program installed it, or its books were lost. Hashing is worth it if the result is kept.
        if held.lease.is_none() && Listing::of(&paths.directory).is_ok_and(|it| is_large_and_plausible(&it)) {
            return Ok(());
        }
        return verify_and_list(held)
            .or_else(|it| if it.kind() == ErrorKind::Mismatch { Err(it) } else { Ok(()) });
    };
    let stride = 1 + list.rows.len() / (2 * SAMPLE);
    let is_wanted = |index: usize, row: &Row| row.kind == Kind::Executable || index.is_multiple_of(stride);
    for (index, finding, now) in list.compare(&paths.directory, &is_wanted) {
        let row = &list.rows[index];
        let problem = match (finding, row.kind) {
            (_, Kind::Folder) | (Finding::Written | Finding::Touched, _) => continue,
            (Finding::Gone, _) => "is gone",
            _ if row.is_file() != now.is_file() || now.kind == Kind::Folder => "is another kind of file",
            _ if now.length != row.length => "has another length",
            _ => "is no longer executable",
        };
        return Err(changed(paths, &format!("{:?} {problem}", excerpt(&String::from_utf8_lossy(&row.name)))));
    }
    Ok(())
}

/// Lists an artifact that is in place and intact. A failure only costs a later user some hashing.
pub(super) fn write_list(held: &HeldArtifact, leaves: &Leaves) {
    let (paths, has_bits) = (&held.paths, !held.paths.executables().exists());
    let folders = BTreeSet::from_iter(leaves.iter().map(|(name, _)| parent_of(name)));
    let folders = folders.into_iter().filter_map(|name| {
        let path = beneath(&paths.directory, name);
        Some(Row::of(name.to_vec(), &path, &fs::metadata(&path).ok()?))
    });
    let files = leaves.iter().map(|(name, blob)| {
        let kind = if blob.kind == Kind::Executable && !has_bits { Kind::File } else { blob.kind };
        Row { name: name.clone(), kind, length: blob.length, ..Row::default() }
    });
    let write = || -> io::Result<()> {
        let mut list = Vec::new();
        FileList { rows: folders.chain(files).collect() }.encode(&mut list);
        let mut draft = Draft::create(&paths.contents().with_extension("draft"))?;
        // Whoever may use the depot may check it.
        crate::fs::entries::set_file_mode(&draft.file, 0o644)?;
        draft.file.write_all(&list).and_then(|()| draft.publish(&paths.contents()))
    };
    if let Some(Err(error)) = held.lease.is_some().then(write) {
        log::debug!("{} was not written: {error}", paths.contents().display());
    }
}

/// An artifact is installed without empty directories, so one of those is a sign of a cleaner.
fn is_large_and_plausible(Listing { root, leaves, directories, .. }: &Listing) -> bool {
    let names = || leaves.iter().map(|(name, _)| name);
    let lengths = names().flat_map(|name| fs::symlink_metadata(beneath(root, name))).map(|it| it.len());
    let occupied: HashSet<&[u8]> = names().chain(directories).map(|path| parent_of(path)).collect();
    (leaves.len() > SMALL_FILES || lengths.sum::<u64>() > SMALL_BYTES)
        && directories.iter().all(|directory| occupied.contains(&directory[..]))
}

fn changed(paths: &ArtifactPaths, how: &str) -> Error {
    let message = format!("the artifact in {} has been changed: {how}", paths.directory.display());
    Error::new(ErrorKind::Mismatch, message).at(&paths.directory)
}
