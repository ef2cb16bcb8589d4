//! Finding, holding and removing the artifacts of the depots.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use super::needs::{self, Need};
use crate::artifacts::types::TreeHash;
use crate::context::layout::artifacts::{ArtifactPaths, ArtifactsRoot};
use crate::error::IoContext;
use crate::fs::lease::{Lease, Vacancy};
use crate::fs::lock::Lock;
use crate::fs::{directory, remove};
use crate::{Context, Error, ErrorKind, Package, Result};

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
/// If there is no depot, or something cannot be removed.
pub fn remove_artifact(hash: &TreeHash) -> Result<()> {
    let paths = writable_root(&Context::current())?.artifact(hash);
    if !paths.directory.is_dir() && !paths.directory.is_symlink() {
        return Ok(());
    }
    // The record stays for a collection to sweep: if the artifact comes back, the same files need it.
    let trash = remove::move_to_trash(&paths.directory).map_err(Error::in_depot)?;
    trash.map_or(Ok(()), |trash| remove::tree(&trash))
}

/// An artifact that no collection takes while this lives. It need not exist yet.
pub(crate) struct Held {
    pub(crate) paths: ArtifactPaths,
    /// `None` where the depot is read-only or has no locks. Nothing is recorded there either.
    lease: Option<Arc<Lease>>,
}

impl Held {
    pub(crate) fn take(root: &ArtifactsRoot, hash: &TreeHash) -> Self {
        let paths = root.artifact(hash);
        let lease = Lease::acquire(&paths.lease())
            .inspect_err(|error| log::debug!("the artifact {hash} is used without a lease: {error}"));
        Self { lease: lease.ok(), paths }
    }

    /// Waits for whoever else is putting this artifact in place, however long their download takes.
    pub(crate) fn lock_installation(&self) -> Result<Lock> {
        Lock::acquire(&self.paths.install_lock(), &self.paths.directory.display(), None)
            .map_err(Error::in_depot)
    }

    pub(crate) fn note(&self, context: &Context, user: &Package, needs: &[Need]) {
        if self.lease.is_some() {
            needs::note(context, &self.paths, user, needs);
        }
    }

    pub(crate) fn keep_for_process(&self) {
        self.lease.iter().for_each(Lease::keep);
    }
}

pub(crate) fn writable_root(context: &Context) -> Result<ArtifactsRoot> {
    context.depots()[0].artifacts()
}

/// Those of all depots, in the order of search.
pub(crate) fn roots(context: &Context) -> impl Iterator<Item = ArtifactsRoot> {
    context.depots().iter().filter_map(|depot| depot.artifacts().ok())
}

/// The artifact in the depot that is written, if it is there.
pub(crate) fn hold(root: &ArtifactsRoot, hash: &TreeHash) -> Option<Held> {
    // The second look is the one that counts. The first keeps a miss from leaving books behind.
    let held = root.artifact(hash).directory.is_dir().then(|| Held::take(root, hash))?;
    held.paths.directory.is_dir().then_some(held)
}

/// The artifact in the first depot that has it.
pub(crate) fn find(context: &Context, hash: &TreeHash) -> Option<Held> {
    let in_any = || roots(context).map(|root| root.artifact(hash)).find(|paths| paths.directory.is_dir());
    let own = writable_root(context).ok().and_then(|root| hold(&root, hash));
    own.or_else(|| in_any().map(|paths| Held { paths, lease: None }))
}

pub(crate) fn require(context: &Context, hash: &TreeHash) -> Result<Held> {
    find(context, hash).ok_or_else(|| {
        Error::new(
            ErrorKind::NotFound,
            format!("no depot has the artifact {hash}; create or install it first"),
        )
    })
}

/// Takes away an artifact that nobody holds, with its books, and returns the trash to remove.
pub(crate) fn retire(paths: &ArtifactPaths, vacancy: Vacancy) -> Result<Option<PathBuf>> {
    let trash = remove::move_to_trash(&paths.directory)?;
    let books = directory::entries(&paths.books).cannot("list", &paths.books)?;
    books
        .iter()
        .map(fs::DirEntry::path)
        .filter(|path| *path != paths.lease())
        .try_for_each(|path| remove::tree(&path))?;
    drop(vacancy);
    let _ = fs::remove_dir(&paths.books);
    Ok(trash)
}

/// Takes away the books of an artifact that is not there, unless someone holds them.
pub(crate) fn sweep_remains(paths: &ArtifactPaths) -> Result<()> {
    let is_absent = || fs::symlink_metadata(&paths.directory).is_err_and(|e| scratch_manifest::is_absent(&e));
    match Vacancy::claim(&paths.lease())? {
        Some(vacancy) if is_absent() => retire(paths, vacancy).map(drop),
        _ => Ok(()),
    }
}
