//! The directory behind a throw-away context.

use std::path::PathBuf;

use scratch_manifest::workspace::MANIFEST;

use super::depot::no_depot;
use super::environment::absolute;
use crate::Result;
use crate::error::IoContext;
use crate::fs::{directory, imp, kept, remove};

/// A private directory with a depot and a project in it, removed on drop.
#[derive(Debug)]
pub(super) struct Temporary(PathBuf);

impl Temporary {
    pub(super) fn create() -> Result<Self> {
        if !imp::HAS_FILES {
            return Err(no_depot());
        }
        let root = absolute(&std::env::temp_dir()).join(format!("scratch-{}", directory::unique_suffix()));
        imp::private_directory().create(&root).cannot("create the temporary directory", &root)?;
        let temporary = Self(root);
        let manifest = temporary.project().join(MANIFEST);
        directory::with_parent(&manifest, || std::fs::write(&manifest, "[workspace]\n"))
            .cannot("write", &manifest)?;
        Ok(temporary)
    }

    pub(super) fn remove(&self) -> Result<()> {
        kept::release_beneath(&self.0);
        remove::tree(&self.0)
    }

    pub(super) fn depot(&self) -> PathBuf {
        self.0.join("depot")
    }

    pub(super) fn config(&self) -> PathBuf {
        self.0.join("config")
    }

    pub(super) fn project(&self) -> PathBuf {
        self.0.join("project")
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        if let Err(error) = self.remove() {
            log::warn!("{error}");
        }
    }
}
