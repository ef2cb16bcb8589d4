//! What a collection did.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use uuid::Uuid;

use crate::Error;

/// What a collection removed, or in a dry run would remove.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// What went.
    pub removed: Vec<Removal>,
    /// What could not be examined or removed.
    pub failed: Vec<Failure>,
}

impl Report {
    /// The summed size of what went.
    pub fn bytes(&self) -> u64 {
        self.removed.iter().fold(0, |sum, removal| sum.saturating_add(removal.bytes))
    }

    pub(super) fn fail(&mut self, path: impl Into<PathBuf>, error: Error) {
        self.failed.push(Failure { path: path.into(), error });
    }
}

/// One thing that went.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Removal {
    /// What it was.
    pub item: Item,
    /// Where it was.
    pub path: PathBuf,
    /// Why it went.
    pub reason: Reason,
    /// The summed length of its files.
    pub bytes: u64,
    pub(super) last_used: Option<SystemTime>,
}

impl Removal {
    pub(super) fn new(item: Item, path: &Path, reason: Reason) -> Self {
        Self { item, path: path.to_owned(), reason, bytes: 0, last_used: None }
    }
}

/// Something in a depot.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Item {
    /// A scratch space.
    Space {
        /// The name of its package, if a record has it.
        package: Option<String>,
        /// The UUID of its package.
        uuid: Uuid,
        /// Its key.
        key: String,
    },
    /// Some of the entries of a space that stays.
    Entries {
        /// The name of the space's package, if a record has it.
        package: Option<String>,
        /// The UUID of that package.
        uuid: Uuid,
        /// The space's key.
        key: String,
        /// How many.
        count: usize,
    },
    /// An artifact.
    #[cfg(feature = "artifacts")]
    Artifact {
        /// Its hash.
        hash: crate::artifacts::TreeHash,
        /// The names that it was known under.
        names: Vec<String>,
    },
    /// What an interrupted operation left.
    Leftover,
}

/// Why something went.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// It was not used for [`unused_for`](super::Options::unused_for).
    Unused,
    /// Its users are gone, and it was not used for [`orphaned_for`](super::Options::orphaned_for).
    Orphaned,
    /// It was the least recently used, and [`max_size`](super::Options::max_size) was not yet met.
    OverSize,
    /// The operation that it belonged to was cut short.
    Interrupted,
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Unused => "unused",
            Self::Orphaned => "orphaned",
            Self::OverSize => "over size",
            Self::Interrupted => "interrupted",
        })
    }
}

/// One thing that stayed although it may have been due.
#[derive(Debug)]
#[non_exhaustive]
pub struct Failure {
    /// Where it is.
    pub path: PathBuf,
    /// What went wrong.
    pub error: Error,
}
