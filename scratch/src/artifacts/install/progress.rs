//! How far an installation is.

use crate::artifacts::types::{Download, TreeHash};

/// One report to the callback of [`ensure_artifact_installed_with`](crate::artifacts::ensure_artifact_installed_with).
///
/// Each attempt starts again at [`Downloading`](Stage::Downloading), with what it can resume as done.
/// An artifact that is there already causes no report.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The artifact's name.
    pub name: &'a str,
    /// Its hash. All zeros while [`add_artifact`](crate::artifacts::add_artifact) has yet to compute it.
    pub hash: TreeHash,
    /// The source that is being tried. It displays as its URL, without credentials.
    pub source: &'a Download,
    /// What is being done.
    pub stage: Stage,
    /// The bytes of the archive that this stage has dealt with.
    pub done: u64,
    /// The archive's length, unless the server keeps it back.
    pub total: Option<u64>,
}

/// The steps of an installation, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// The archive is being fetched.
    Downloading,
    /// Its checksum was right, and it is being unpacked.
    Unpacking,
    /// The tree is being checked and put on disk. This is reported once.
    Verifying,
    /// The artifact is in place.
    Installed,
}
