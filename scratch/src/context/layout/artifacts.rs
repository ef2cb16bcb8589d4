//! The paths of a depot's artifacts. `docs/format.md` describes them.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use super::BOOKKEEPING;

const STAGING_PREFIX: &str = ".staging-";
const PART_PREFIX: &str = ".part-";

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
        name.strip_prefix(STAGING_PREFIX).filter(|id| is_hex(id, 16)).map(|id| self.staging(id))
    }

    /// The start of the download that has this checksum.
    pub(crate) fn part(&self, sha256: &impl Display) -> PartPaths {
        let name = format!("{PART_PREFIX}{sha256}");
        PartPaths { file: self.artifacts.join(&name), lock: self.books().join(name) }
    }

    /// The part of this name, if we could have made it.
    pub(crate) fn part_named(&self, name: &str) -> Option<PartPaths> {
        name.strip_prefix(PART_PREFIX).filter(|sum| is_hex(sum, 64)).map(|sum| self.part(&sum))
    }

    /// What its maker holds for as long as it works in `staging`.
    pub(crate) fn staging_lease(&self, staging: &StagingPaths) -> PathBuf {
        self.books().join(staging.directory.file_name().unwrap_or_default())
    }
}

fn is_hex(text: &str, digits: usize) -> bool {
    text.len() == digits && text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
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

    pub(crate) fn contents(&self) -> PathBuf {
        self.books.join("contents")
    }

    /// There if the directory was found in the depot, and not put there by this library.
    pub(crate) fn found_mark(&self) -> PathBuf {
        self.books.join("found")
    }

    /// Every file that its books can have, but for the lease.
    pub(crate) fn all_books(&self) -> [PathBuf; 8] {
        let (record, contents) = (self.record(), self.contents());
        [
            record.with_extension("lock"),
            record.with_extension("draft"),
            record,
            contents.with_extension("draft"),
            contents,
            self.install_lock(),
            self.executables(),
            self.found_mark(),
        ]
    }
}

/// The paths of a download that is under way, or broke off.
pub(crate) struct PartPaths {
    pub(crate) file: PathBuf,
    pub(crate) lock: PathBuf,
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
