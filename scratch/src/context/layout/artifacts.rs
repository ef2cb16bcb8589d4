//! The paths of a depot's artifacts. `docs/artifacts.md` describes them.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use super::BOOKKEEPING;

const STAGING_PREFIX: &str = ".staging-";

/// The directory that holds artifacts, and the one that holds what is known about them.
///
/// Both are in the data root: were the books in the cache, clearing it would forget who needs what.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ArtifactsRoot {
    pub(crate) artifacts: PathBuf,
    bookkeeping: PathBuf,
}

impl ArtifactsRoot {
    pub(in crate::context) fn in_data(data: &Path) -> Self {
        Self { artifacts: data.join("artifacts"), bookkeeping: data.join(BOOKKEEPING) }
    }

    pub(crate) fn overrides(&self) -> PathBuf {
        self.artifacts.join("Overrides.toml")
    }

    /// Apart from that of spaces, which programs that know nothing of artifacts also write.
    pub(crate) fn collection_state(&self) -> PathBuf {
        self.bookkeeping.join("artifact-collection.toml")
    }

    pub(crate) fn collection_lock(&self) -> PathBuf {
        self.bookkeeping.join("artifact-collection.lock")
    }

    /// Mirrors `artifacts`, with a directory of books for each artifact.
    pub(crate) fn books(&self) -> PathBuf {
        self.bookkeeping.join("artifacts")
    }

    pub(crate) fn artifact(&self, hash: &impl Display) -> ArtifactPaths {
        let name = hash.to_string();
        ArtifactPaths { directory: self.artifacts.join(&name), books: self.books().join(name) }
    }

    /// Among the artifacts, because a rename cannot cross file systems.
    pub(crate) fn staging(&self, id: &str) -> StagingPaths {
        StagingPaths { directory: self.artifacts.join(format!("{STAGING_PREFIX}{id}")) }
    }

    /// The staging directory of this name, if we could have made it.
    pub(crate) fn staging_named(&self, name: &str) -> Option<StagingPaths> {
        let is_id = |id: &&str| id.len() == 16 && id.bytes().all(|byte| byte.is_ascii_hexdigit());
        name.strip_prefix(STAGING_PREFIX).filter(is_id).map(|id| self.staging(id))
    }

    /// What its maker holds for as long as it works in `staging`.
    pub(crate) fn staging_lease(&self, staging: &StagingPaths) -> PathBuf {
        self.books().join(staging.directory.file_name().unwrap_or_default())
    }
}

/// The paths of one artifact.
#[derive(Clone, Debug)]
pub(crate) struct ArtifactPaths {
    pub(crate) directory: PathBuf,
    pub(crate) books: PathBuf,
}

impl ArtifactPaths {
    pub(crate) fn lease(&self) -> PathBuf {
        self.books.join("lease")
    }

    pub(crate) fn record(&self) -> PathBuf {
        self.books.join("record.toml")
    }

    pub(crate) fn install_lock(&self) -> PathBuf {
        self.books.join("install.lock")
    }

    pub(crate) fn executables(&self) -> PathBuf {
        self.books.join("executables")
    }
}

/// The paths of an artifact in the making.
#[derive(Clone, Debug)]
pub(crate) struct StagingPaths {
    pub(crate) directory: PathBuf,
}

impl StagingPaths {
    pub(crate) fn tree(&self) -> PathBuf {
        self.directory.join("tree")
    }

    pub(crate) fn download(&self) -> PathBuf {
        self.directory.join("download")
    }
}
