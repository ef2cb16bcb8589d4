//! Taking artifacts, their books and leftovers out of the depot.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use scratch_manifest::is_absent;

use super::{held, ownership};
use crate::artifacts::TreeHash;
use crate::context::layout::artifacts::{ArtifactPaths, ArtifactsRoot};
use crate::error::IoContext;
use crate::fs::lease::{self, Vacancy};
use crate::fs::{directory, draft, imp, remove};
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
    if !paths.books.is_symlink() {
        paths.all_books().iter().try_for_each(|book| unlink(book))?;
    }
    drop(vacancy);
    let _ = fs::remove_dir(&paths.books);
    Ok(trash)
}

/// Removes a file, if there is one.
pub(super) fn unlink(path: &Path) -> Result<()> {
    match imp::unlink(path) {
        Err(error) if is_absent(&error) || path.is_dir() => Ok(()),
        result => result.cannot("remove", path),
    }
}

/// Takes away the books of an artifact that is not there, unless someone holds them.
pub(crate) fn sweep_remains(paths: &ArtifactPaths) -> Result<()> {
    let is_gone = || fs::symlink_metadata(&paths.directory).is_err_and(|error| is_absent(&error));
    if paths.books.is_symlink() || !is_gone() {
        return Ok(());
    }
    match Vacancy::try_acquire(&paths.lease())? {
        Some(vacancy) if is_gone() => retire(paths, vacancy).map(drop),
        _ => Ok(()),
    }
}

/// The staging directories whose makers were killed, and the parts of downloads that nobody has
/// added to for `part_lifetime`.
pub(crate) fn abandoned(root: &ArtifactsRoot, part_lifetime: Duration) -> Vec<PathBuf> {
    let is_free = |lock: &Path| lease::is_held(lock).is_ok_and(|is_held| !is_held);
    let is_abandoned = |entry: &fs::DirEntry| {
        let name = entry.file_name().into_string().unwrap_or_default();
        if let Some(staging) = root.staging_named(&name) {
            let is_staged = |it: &fs::DirEntry| [staging.tree(), staging.download()].contains(&it.path());
            return entry.file_type().is_ok_and(|kind| kind.is_dir())
                && is_free(&root.staging_lease(&staging))
                && directory::entries(&staging.directory).is_ok_and(|all| all.iter().all(is_staged));
        }
        let age = || entry.metadata().ok().filter(|it| it.is_file())?.modified().ok()?.elapsed().ok();
        root.part_named(&name).is_some_and(|part| age() >= Some(part_lifetime) && is_free(&part.lock))
    };
    let entries = directory::entries(&root.artifacts).unwrap_or_default().into_iter();
    entries.filter(is_abandoned).map(|entry| entry.path()).collect()
}
