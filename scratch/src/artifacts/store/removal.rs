//! Taking artifacts, their books and leftovers out of the depot.

use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use super::{held, ownership};
use crate::artifacts::TreeHash;
use crate::context::layout::artifacts::{ArtifactPaths, ArtifactsRoot};
use crate::fs::lease::{self, Vacancy};
use crate::fs::{directory, draft, remove};
use crate::{Context, Error, Result};

/// How long a download that broke off waits to be resumed.
pub(crate) const PART_LIFETIME: Duration = crate::usage::DAY.saturating_mul(7);

/// Removes an artifact from the depot that is written, even if it is needed or in use. Absent is fine.
///
/// Later depots, and the directories that overrides name, are never touched.
///
/// ```
/// use scratch::artifacts::{artifact_exists, create_artifact, remove_artifact};
/// # scratch::Context::temporary()?.run(|| {
/// let hash = create_artifact(|dir| std::fs::write(dir.join("words"), "a\nb\n"))?;
/// remove_artifact(&hash)?;
/// assert!(!artifact_exists(&hash)?);
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If there is no depot, or something cannot be removed. [`Conflict`](crate::ErrorKind::Conflict) if the
/// directory of that name has other contents, and this library did not make it.
pub fn remove_artifact(hash: &TreeHash) -> Result<()> {
    let paths = held::writable_root(&Context::current())?.artifact(hash);
    if !paths.directory.is_dir() && !paths.directory.is_symlink() {
        return Ok(());
    }
    ownership::check_removable(&paths, hash)?;
    let was_made_here = ownership::provenance(&paths) == ownership::Provenance::Made;
    // The record stays for a collection to sweep: if the artifact comes back, the same files need it.
    let trash = remove::move_to_trash(&paths.directory).map_err(Error::in_depot)?;
    // An empty list says that whatever has this name next is not vouched for.
    if was_made_here && !paths.books.is_symlink() {
        let _ = draft::write_unsynced(&paths.contents(), "");
    }
    trash.map_or(Ok(()), |trash| remove::tree(&trash))
}

/// Takes away an artifact that nobody holds, with its books, and returns the trash to remove.
pub(crate) fn retire(paths: &ArtifactPaths, vacancy: Vacancy) -> Result<Option<PathBuf>> {
    let trash = remove::move_to_trash(&paths.directory)?;
    // Only files are ours, and none behind a link.
    for book in paths.all_books().filter(|book| !paths.books.is_symlink() && !book.is_dir()) {
        remove::tree(&book)?;
    }
    drop(vacancy);
    let _ = fs::remove_dir(&paths.books);
    Ok(trash)
}

/// Takes away the books of an artifact that is not there, unless someone holds them.
pub(crate) fn sweep_remains(paths: &ArtifactPaths) -> Result<()> {
    if paths.books.is_symlink() || !remove::is_gone(&paths.directory) {
        return Ok(());
    }
    match Vacancy::try_acquire(&paths.lease())? {
        Some(vacancy) if remove::is_gone(&paths.directory) => retire(paths, vacancy).map(drop),
        _ => Ok(()),
    }
}

/// The staging directories whose makers were killed, and the parts of downloads that nobody has
/// added to for `part_lifetime`.
pub(crate) fn abandoned(root: &ArtifactsRoot, part_lifetime: Duration) -> Vec<PathBuf> {
    let if_abandoned = |entry: &fs::DirEntry| {
        let (work, found) = (root.work_named(entry.file_name().to_str()?)?, entry.metadata().ok()?);
        let is_staged = |it: &fs::DirEntry| [work.tree(), work.download()].contains(&it.path());
        let is_due = match work.is_part {
            true => found.is_file() && found.modified().ok()?.elapsed().ok()? >= part_lifetime,
            false => found.is_dir() && directory::entries(&work.path).ok()?.iter().all(is_staged),
        };
        (is_due && !lease::is_held(&work.lock).ok()?).then_some(work.path)
    };
    directory::entries(&root.artifacts).unwrap_or_default().iter().filter_map(if_abandoned).collect()
}
