//! Which files of a tree are executable.
//!
//! The hash covers that bit, but Windows and FAT cannot store it. There, what the archive said is
//! kept in the artifact's books, so that it can still be verified and archived again.

use std::collections::BTreeSet;
use std::fs::{self, File, Metadata};
use std::io::Write;

use super::listing::Leaf;
use crate::Result;
use crate::context::layout::artifacts::ArtifactPaths;
use crate::error::IoContext;
use crate::fs::{directory, entries, remove};

pub(crate) enum Modes {
    OnDisk,
    /// The paths of the executable files.
    Listed(BTreeSet<Vec<u8>>),
}

impl Modes {
    pub(crate) fn of_installed(paths: &ArtifactPaths) -> Self {
        fs::read(paths.executables())
            .map_or(Self::OnDisk, |list| Self::Listed(list.split(|byte| *byte == 0).map(Vec::from).collect()))
    }

    pub(crate) fn is_executable(&self, leaf: &Leaf, metadata: &Metadata) -> bool {
        match self {
            Self::OnDisk => entries::is_executable(metadata),
            Self::Listed(executables) => executables.contains(&leaf.path),
        }
    }

    /// The caller holds the install lock, and the artifact is not there yet.
    pub(crate) fn store(&self, paths: &ArtifactPaths) -> Result<()> {
        let path = paths.executables();
        let Self::Listed(executables) = self else { return remove::tree(&path) };
        let list: Vec<u8> = executables.iter().flat_map(|path| path.iter().copied().chain([0])).collect();
        remove::tree(&path)?;
        let mut file = directory::with_parent(&path, || File::create_new(&path)).cannot("write", &path)?;
        file.write_all(&list).and_then(|()| crate::fs::imp::sync(&file)).cannot("write", &path)
    }
}
