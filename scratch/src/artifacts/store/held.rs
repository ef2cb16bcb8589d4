//! Holding the artifacts of the depots.

use std::io;
use std::sync::Arc;

use super::ownership;
use crate::artifacts::TreeHash;
use crate::context::layout::artifacts::{ArtifactPaths, ArtifactsRoot};
use crate::fs::lease::Lease;
use crate::fs::lock::Lock;
use crate::store::fill;
use crate::{Context, Error, Result};

/// An artifact that no collection takes while this lives. It need not exist yet.
pub(crate) struct HeldArtifact {
    pub(crate) hash: TreeHash,
    pub(crate) paths: ArtifactPaths,
    /// `None` where the depot is read-only or has no locks, or the books are a link. Nothing is recorded there either.
    pub(crate) lease: Option<Arc<Lease>>,
}

impl HeldArtifact {
    pub(crate) fn take(root: &ArtifactsRoot, hash: &TreeHash) -> Result<Self> {
        let mut held = Self::without_lease(root, hash);
        if !held.paths.books.is_symlink() {
            ownership::mark_if_found(&held.paths);
            held.lease = Lease::acquire_where_possible(&held.paths.lease())?;
        }
        Ok(held)
    }

    pub(super) fn without_lease(root: &ArtifactsRoot, hash: &TreeHash) -> Self {
        Self { hash: *hash, paths: root.artifact(hash), lease: None }
    }

    /// The lock with which the caller puts the artifact in place. `None` if there is a copy that passes `check`, at
    /// once or after whoever else is installing it, however long their download takes.
    pub(crate) fn claim(&self, check: fn(&Self) -> Result<()>) -> Result<Option<Lock>> {
        let ArtifactPaths { directory, books } = &self.paths;
        if books.is_symlink() {
            return Err(Error::io("write in", books, io::Error::other("it is a link; move it away")));
        }
        // A copy that cannot be read does not pass. Another installer may be replacing it just now.
        let look = || Ok((directory.is_dir() && check(self).is_ok()).then_some(()));
        Ok(fill::claim(&self.paths.install_lock(), directory, &look)?.continue_value())
    }
}

pub(crate) fn writable_root(context: &Context) -> Result<ArtifactsRoot> {
    context.depots()[0].artifacts()
}

/// Those of all depots, in the order of search.
pub(crate) fn roots(context: &Context) -> impl Iterator<Item = ArtifactsRoot> {
    context.depots().iter().filter_map(|depot| depot.artifacts().ok())
}

/// The artifact in each depot that has it, in the order of search. Only the first depot's gets a lease.
pub(crate) fn copies(context: &Context, hash: &TreeHash) -> impl Iterator<Item = Result<HeldArtifact>> {
    context.depots().iter().enumerate().filter_map(move |(index, depot)| {
        let root = depot.artifacts().ok()?;
        let unheld = HeldArtifact::without_lease(&root, hash);
        let found = unheld.paths.directory.metadata().map_err(|cause| {
            if index > 0 && !scratch_manifest::is_absent(&cause) {
                let error = Error::io("look for an artifact in", &root.artifacts, cause);
                log::warn!("{}", error.with_access_advice());
            }
        });
        found.ok().filter(|found| found.is_dir())?;
        let held = if index == 0 { HeldArtifact::take(&root, hash) } else { Ok(unheld) };
        // This second look is the one that counts. The first keeps a miss from leaving books behind.
        held.map(|held| held.paths.directory.is_dir().then_some(held)).transpose()
    })
}
