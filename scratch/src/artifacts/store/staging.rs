//! The private directory in which an artifact is put together, and from which it appears whole.

use std::{fs, io};

use super::{HeldArtifact, damage, executables, ownership, removal};
use crate::archive::git::Leaves;
use crate::context::layout::artifacts::{ArtifactsRoot, WorkPaths};
use crate::error::{IoContext, tolerate};
use crate::fs::lease::Vacancy;
use crate::fs::{directory, imp, remove};
use crate::{Error, Result};

/// Removed on drop. After a kill, its free lease shows that it is abandoned.
pub(crate) struct Staging {
    pub(crate) paths: WorkPaths,
    _claim: Vacancy,
}

impl Staging {
    pub(crate) fn create(root: &ArtifactsRoot) -> Result<Self> {
        // What cannot be removed now is reported by a collection.
        removal::abandoned(root, removal::PART_LIFETIME).iter().for_each(|path| drop(remove::tree(path)));
        // The claim comes first, so that nobody sees the directory without it.
        let staging = loop {
            let paths = root.staging(&directory::unique_suffix());
            if let Some(claim) = Vacancy::try_acquire(&paths.lock).map_err(Error::in_depot)? {
                break Self { paths, _claim: claim };
            }
        };
        // With the umask's mode, so that an administrator's depot can serve other users.
        let created = fs::create_dir_all(&root.artifacts)
            .and_then(|()| imp::private_directory().create(&staging.paths.path))
            .and_then(|()| fs::create_dir(staging.paths.tree()));
        created.cannot("create a directory in", &root.artifacts).map_err(Error::in_depot).map(|()| staging)
    }

    /// Makes the staged tree of these `leaves` an artifact, unless that is there and intact.
    pub(crate) fn install(self, root: &ArtifactsRoot, leaves: &Leaves) -> Result<HeldArtifact> {
        let held = HeldArtifact::take(root, &crate::artifacts::tree::hash(leaves))?;
        held.claim(damage::verify_and_list)?.map_or(Ok(()), |_lock| self.publish(leaves, &held))?;
        Ok(held)
    }

    /// Puts the staged tree in place, over a damaged copy if there is one. The caller has claimed the artifact.
    pub(crate) fn publish(self, leaves: &Leaves, held: &HeldArtifact) -> Result<()> {
        let (paths, destination) = (&held.paths, &held.paths.directory);
        let found = fs::symlink_metadata(destination).map(|found| found.is_dir());
        if let Ok(true) = found {
            ownership::check_replaceable(paths, leaves)?;
            log::warn!("the artifact {} was damaged, and is replaced", held.hash);
        } else if found.is_ok() {
            let cause = io::Error::other("something else has that name; move it away");
            return Err(Error::io("create", destination, cause));
        }
        // Gone first, so that the disk is spared writing it.
        remove::tree(&self.paths.download())?;
        let damaged = remove::move_to_trash(destination)?;
        remove::tree(&paths.found_mark())?;
        executables::store(paths, &self.paths.tree(), leaves)?;
        crate::store::fill::publish(&self.paths.tree(), destination)?;
        damage::write_list(held, leaves);
        damaged.map_or(Ok(()), |trash| remove::tree(&trash))
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        tolerate(remove::tree(&self.paths.path));
    }
}
