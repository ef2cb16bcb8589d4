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

    pub(crate) fn staging(&self, id: &str) -> WorkPaths {
        self.work(&format!("{STAGING_PREFIX}{id}"))
    }

    /// The start of the download that has this checksum.
    pub(crate) fn part(&self, sha256: &impl Display) -> WorkPaths {
        self.work(&format!("{PART_PREFIX}{sha256}"))
    }

    /// The staging directory or the part of this name, if we could have made it.
    pub(crate) fn work_named(&self, name: &str) -> Option<WorkPaths> {
        let is_hex = |text: &str| text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'));
        let has_id =
            |prefix, size| name.strip_prefix(prefix).is_some_and(|id| id.len() == size && is_hex(id));
        (has_id(STAGING_PREFIX, 16) || has_id(PART_PREFIX, 64)).then(|| self.work(name))
    }

    /// Among the artifacts, because a rename cannot cross file systems.
    fn work(&self, name: &str) -> WorkPaths {
        let is_part = name.starts_with(PART_PREFIX);
        WorkPaths { path: self.artifacts.join(name), lock: self.books().join(name), is_part }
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

    pub(crate) fn contents(&self) -> PathBuf {
        self.books.join("contents")
    }

    /// There if the directory was found in the depot, and not put there by this library.
    pub(crate) fn found_mark(&self) -> PathBuf {
        self.books.join("found")
    }

    /// Every file that its books can have, but for the lease.
    pub(crate) fn all_books(&self) -> impl Iterator<Item = PathBuf> {
        let for_writers = ["record.lock", "record.draft", "contents.draft"].map(|name| self.books.join(name));
        let known = [self.record(), self.contents(), self.executables(), self.found_mark()];
        for_writers.into_iter().chain(known).chain([self.install_lock()])
    }
}

/// The paths of work that is under way, or broke off: the start of a download, or else a staging directory.
pub(crate) struct WorkPaths {
    pub(crate) path: PathBuf,
    /// Held for as long as someone is at it.
    pub(crate) lock: PathBuf,
    pub(crate) is_part: bool,
}

impl WorkPaths {
    pub(crate) fn tree(&self) -> PathBuf {
        self.path.join("tree")
    }

    pub(crate) fn download(&self) -> PathBuf {
        self.path.join("download")
    }
}
