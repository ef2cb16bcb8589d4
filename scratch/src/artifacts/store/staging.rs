//! The private directory in which an artifact is put together, and from which it appears whole.

use std::fs;
use std::io;

use super::health::{self, IntactTree};
use super::held::HeldArtifact;
use super::ownership::{self, Provenance};
use super::{contents, removal};
use crate::artifacts::tree::seal::SealedTree;
use crate::context::layout::artifacts::{ArtifactPaths, ArtifactsRoot, StagingPaths};
use crate::error::IoContext;
use crate::fs::lease::Vacancy;
use crate::fs::{directory, imp, remove};
use crate::store::fill;
use crate::{Error, ErrorKind, Result};

/// Removed on drop. After a kill, its free lease shows that it is abandoned.
pub(crate) struct Staging {
    pub(crate) paths: StagingPaths,
    _claim: Vacancy,
}

impl Staging {
    pub(crate) fn create(root: &ArtifactsRoot) -> Result<Self> {
        for path in removal::abandoned(root, removal::PART_LIFETIME) {
            if let Err(error) = remove::tree(&path) {
                log::debug!("{error}");
            }
        }
        // The claim comes first, so that nobody sees the directory without it.
        let (paths, claim) = loop {
            let paths = root.staging(&directory::unique_suffix());
            if let Some(claim) = Vacancy::claim(&root.staging_lease(&paths)).map_err(Error::in_depot)? {
                break (paths, claim);
            }
        };
        let staging = Self { paths, _claim: claim };
        let create = || {
            // With the umask's mode, so that an administrator's depot can serve other users.
            fs::create_dir_all(&root.artifacts)?;
            imp::private_directory().create(&staging.paths.directory)?;
            fs::create_dir(staging.paths.tree())
        };
        create().cannot("create a directory in", &root.artifacts).map_err(Error::in_depot)?;
        Ok(staging)
    }

    /// Makes the sealed tree the artifact, unless that is there and intact. The caller holds the install lock.
    pub(crate) fn publish(self, sealed: &SealedTree, held: &HeldArtifact) -> Result<()> {
        let (paths, tree) = (&held.paths, self.paths.tree());
        let destination = &paths.directory;
        if destination.is_dir() {
            match health::intact(paths, &sealed.hash) {
                Ok(IntactTree { leaves, modes, .. }) => {
                    contents::write(paths, &leaves, &modes);
                    return Ok(());
                }
                Err(failure) if failure.kind() != ErrorKind::Mismatch => return Err(failure),
                Err(_) if !is_replaceable(paths, sealed) => return Err(removal::not_ours(paths)),
                Err(_) => log::warn!("the artifact {} was damaged, and is replaced", sealed.hash),
            }
        } else if fs::symlink_metadata(destination).is_ok() {
            let cause =
                io::Error::new(io::ErrorKind::AlreadyExists, "something else has that name; move it away");
            return Err(Error::io("create", destination, cause));
        }
        // Gone first, so that the disk is spared writing it.
        removal::unlink(&self.paths.download())?;

        let damaged = remove::move_to_trash(destination)?;
        removal::unlink(&paths.found_mark())?;
        sealed.modes.store(paths)?;
        fill::publish(&tree, destination)?;
        contents::write(paths, &sealed.leaves, &sealed.modes);
        damaged.map_or(Ok(()), |trash| remove::tree(&trash))
    }
}

fn is_replaceable(paths: &ArtifactPaths, sealed: &SealedTree) -> bool {
    !paths.directory.is_symlink()
        && (ownership::provenance(paths) == Provenance::Made || ownership::is_part_of(paths, &sealed.leaves))
}

impl Drop for Staging {
    fn drop(&mut self) {
        if let Err(error) = remove::tree(&self.paths.directory) {
            log::warn!("{error}");
        }
    }
}
