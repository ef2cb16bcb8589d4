//! Holding the artifacts of the depots.

use std::sync::Arc;

use scratch_manifest::is_absent;

use super::needs::{self, Need};
use super::ownership;
use crate::artifacts::types::TreeHash;
use crate::context::layout::artifacts::{ArtifactPaths, ArtifactsRoot};
use crate::fs::lease::Lease;
use crate::fs::lock::Lock;
use crate::{Context, Error, Package, Result};

/// An artifact that no collection takes while this lives. It need not exist yet.
pub(crate) struct HeldArtifact {
    pub(crate) paths: ArtifactPaths,
    /// `None` where the depot is read-only or has no locks, or the books are a link. Nothing is recorded there either.
    lease: Option<Arc<Lease>>,
}

impl HeldArtifact {
    pub(crate) fn take(root: &ArtifactsRoot, hash: &TreeHash) -> Result<Self> {
        let paths = root.artifact(hash);
        if paths.books.is_symlink() {
            return Ok(Self::without_lease(paths));
        }
        ownership::mark_if_found(&paths);
        Ok(Self { lease: Lease::acquire_where_possible(&paths.lease())?, paths })
    }

    pub(super) fn without_lease(paths: ArtifactPaths) -> Self {
        Self { paths, lease: None }
    }

    /// Whether its books can be written.
    pub(super) fn is_leased(&self) -> bool {
        self.lease.is_some()
    }

    /// Waits for whoever else is putting this artifact in place, however long their download takes.
    pub(crate) fn lock_installation(&self) -> Result<Lock> {
        if self.paths.books.is_symlink() {
            let cause = std::io::Error::other("it is a link; move it away");
            return Err(Error::io("write in", &self.paths.books, cause));
        }
        Lock::acquire(&self.paths.install_lock(), &self.paths.directory.display(), None)
            .map_err(Error::in_depot)
    }

    pub(crate) fn note(&self, context: &Context, user: &Package, needs: &[Need]) {
        if self.lease.is_some() {
            needs::note(context, &self.paths, user, needs);
        }
    }

    pub(crate) fn keep_for(&self, context: &Context) {
        self.lease.iter().for_each(|lease| context.lease_scope().keep(lease));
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
pub(crate) fn hold(root: &ArtifactsRoot, hash: &TreeHash) -> Option<Result<HeldArtifact>> {
    // The second look is the one that counts. The first keeps a miss from leaving books behind.
    let held = root.artifact(hash).directory.is_dir().then(|| HeldArtifact::take(root, hash))?;
    held.map(|held| held.paths.directory.is_dir().then_some(held)).transpose()
}

/// The artifact's directory in each depot that has one, in the order of search.
pub(crate) fn copies<'a>(
    context: &'a Context,
    hash: &'a TreeHash,
) -> impl Iterator<Item = Result<HeldArtifact>> + 'a {
    context.depots().iter().enumerate().filter_map(move |(index, depot)| {
        let root = depot.artifacts().ok()?;
        if index == 0 {
            return hold(&root, hash);
        }
        let paths = root.artifact(hash);
        match paths.directory.metadata() {
            Err(cause) if !is_absent(&cause) => {
                log::warn!(
                    "{}",
                    Error::io("look for an artifact in", &root.artifacts, cause).with_access_advice()
                );
                None
            }
            found => found.is_ok_and(|it| it.is_dir()).then(|| Ok(HeldArtifact::without_lease(paths))),
        }
    })
}
