//! The private directory in which an artifact is put together, and from which it appears whole.

use std::fs;
use std::io;
use std::path::PathBuf;

use super::held::Held;
use crate::artifacts::tree::seal::Sealed;
use crate::context::layout::artifacts::{ArtifactsRoot, StagingPaths};
use crate::error::IoContext;
use crate::fs::lease::{self, Vacancy};
use crate::fs::{directory, imp, remove};
use crate::{Error, Result};

/// Removed on drop. After a kill, its free lease shows that it is abandoned.
pub(crate) struct Staging {
    pub(crate) paths: StagingPaths,
    _claim: Vacancy,
}

impl Staging {
    pub(crate) fn create(root: &ArtifactsRoot) -> Result<Self> {
        for path in abandoned(root) {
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

    /// Moves the sealed tree to its place. The caller holds the install lock, and has seen no artifact there.
    pub(crate) fn publish(self, sealed: &Sealed, held: &Held) -> Result<()> {
        let destination = &held.paths.directory;
        if fs::symlink_metadata(destination).is_ok() {
            let cause =
                io::Error::new(io::ErrorKind::AlreadyExists, "something else has that name; move it away");
            return Err(Error::io("create", destination, cause));
        }
        sealed.modes.store(&held.paths)?;
        imp::patiently(|| fs::rename(self.paths.tree(), destination)).cannot("create", destination)
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        if let Err(error) = remove::tree(&self.paths.directory) {
            log::warn!("{error}");
        }
    }
}

/// The staging directories whose makers were killed.
pub(crate) fn abandoned(root: &ArtifactsRoot) -> Vec<PathBuf> {
    let entries = directory::entries(&root.artifacts).unwrap_or_default().into_iter();
    entries
        .filter_map(|entry| root.staging_named(entry.file_name().to_str()?))
        .filter(|staging| lease::is_held(&root.staging_lease(staging)).is_ok_and(|is_held| !is_held))
        .map(|staging| staging.directory)
        .collect()
}
