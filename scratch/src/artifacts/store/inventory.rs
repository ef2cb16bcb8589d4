//! What a depot's artifacts directory holds, and what is known about each artifact.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::overrides::Overrides;
use super::{Need, held, needs, ownership, removal};
use crate::artifacts::TreeHash;
use crate::context::layout::artifacts::ArtifactsRoot;
use crate::error::IoContext;
use crate::fs::{directory, lease, remove};
use crate::usage::Record;
use crate::{Context, Result};

/// One installed artifact, as it was when it was listed; see [`list_artifacts`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ArtifactInfo {
    /// Its hash.
    pub hash: TreeHash,
    /// The names that it has been bound or asked for under, sorted.
    pub names: Vec<String>,
    /// Its directory.
    pub path: PathBuf,
    /// The summed length of its files.
    pub bytes: u64,
    /// When it was last used, to within a day. `None` without a readable record.
    pub last_used: Option<SystemTime>,
    /// Whether a running program got it from [`artifact!`](crate::artifact!), or is working on it.
    pub in_use: bool,
    /// The `Artifacts.toml` and `Overrides.toml` files that keep it from collection. For an artifact that cannot
    /// be downloaded, also the executables that used it, and files that may have been moved since.
    pub needed_by: Vec<PathBuf>,
    /// Whether it came from a server, or from a file that has not changed since, and so can be had again.
    pub downloadable: bool,
    /// Whether it is in a later depot, from which nothing is removed.
    pub read_only: bool,
    /// Whether the directory was found in the depot, with no sign that this library put it there.
    /// No collection removes it then.
    pub foreign: bool,
}

/// The artifacts of all depots, by depot and then hash. Nothing is written.
///
/// ```
/// use scratch::artifacts::{create_artifact, list_artifacts};
/// # scratch::Context::temporary()?.run(|| {
/// let hash = create_artifact(|dir| std::fs::write(dir.join("words"), "a\nb\n"))?;
/// let listed = list_artifacts()?.remove(0);
/// assert_eq!((listed.hash, listed.bytes, listed.downloadable), (hash, 4, false));
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If the first depot's list of artifacts cannot be read. A later one's is only a warning.
pub fn list_artifacts() -> Result<Vec<ArtifactInfo>> {
    let context = Context::current();
    let overrides = Overrides::load(&context).inspect_err(|error| log::warn!("{error}")).unwrap_or_default();
    let (writable, mut listed) = (held::writable_root(&context).ok(), Vec::new());
    for root in held::roots(&context) {
        let read_only = writable.as_ref() != Some(&root);
        let measured = |hash: &TreeHash| {
            let known = examine(&root, hash, &overrides, false);
            let in_use = lease::is_held(&root.artifact(hash).lease()).unwrap_or(false);
            ArtifactInfo { bytes: directory::size(&known.path), in_use, read_only, ..known }
        };
        match Inventory::of(&root, removal::PART_LIFETIME) {
            Err(error) if read_only => log::warn!("{}", error.with_access_advice()),
            inventory => listed.extend(inventory?.artifacts.iter().map(measured)),
        }
    }
    Ok(listed)
}

/// Only names of our layout count, and no link is followed.
pub(crate) struct Inventory {
    pub(crate) artifacts: BTreeSet<TreeHash>,
    /// What interrupted removals and installations left.
    pub(crate) leftovers: Vec<PathBuf>,
}

impl Inventory {
    pub(crate) fn of(root: &ArtifactsRoot, part_lifetime: Duration) -> Result<Self> {
        let (mut artifacts, mut leftovers) = (BTreeSet::new(), removal::abandoned(root, part_lifetime));
        let entries = directory::entries(&root.artifacts).cannot("list", &root.artifacts)?;
        for entry in entries.iter().filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir())) {
            let name = entry.file_name().into_string().unwrap_or_default();
            artifacts.extend(hash_named(&name));
            leftovers.extend(remove::is_trash(&name).then(|| entry.path()));
        }
        Ok(Self { artifacts, leftovers })
    }

    /// Removes the books of what is no longer there.
    pub(crate) fn sweep_books(&self, root: &ArtifactsRoot) -> Result<()> {
        for entry in directory::entries(&root.books()).cannot("list", &root.books())? {
            let name = entry.file_name().into_string().unwrap_or_default();
            if let Some(hash) = hash_named(&name).filter(|hash| !self.artifacts.contains(hash)) {
                removal::sweep_remains(&root.artifact(&hash))?;
            } else if root.work_named(&name).is_some()
                && entry.metadata().is_ok_and(|lock| lock.is_file() && lock.len() == 0)
            {
                drop(lease::Vacancy::try_acquire(&entry.path())?);
            }
        }
        Ok(())
    }
}

fn hash_named(name: &str) -> Option<TreeHash> {
    name.parse().ok().filter(|hash: &TreeHash| hash.to_string() == name)
}

/// What is known of an artifact, but for its size and its lease, which cost more.
///
/// With `trusts_deletions`, a file that is gone from a directory that is still there counts as deleted, not moved.
pub(super) fn examine(
    root: &ArtifactsRoot,
    hash: &TreeHash,
    overrides: &Overrides,
    trusts_deletions: bool,
) -> ArtifactInfo {
    let paths = root.artifact(hash);
    let record = Record::read_if_sound(&paths.record());
    // The project's files count without a record, since a binding may have been typed or checked out.
    let mut needs = Need::of_project(&Context::current(), hash);
    needs.extend(record.iter().flat_map(Need::all_in));
    let downloadable = record.as_ref().is_some_and(|record| needs::is_downloadable(record, &paths));
    let standing = needs.iter().filter(|need| need.stands(hash, downloadable)).map(Need::path);
    let overriding = overrides.files_needing(hash, &paths.directory).map(Path::to_owned);
    let mut needed_by = BTreeSet::from_iter(standing.chain(overriding));
    if needed_by.is_empty() && !downloadable {
        // This is the only copy, and a file that is gone looks just like one that was moved.
        let may_have_moved = |path: &PathBuf| !(trusts_deletions && path.parent().is_some_and(Path::is_dir));
        needed_by.extend(needs.iter().filter(|need| need.is_gone()).map(Need::path).filter(may_have_moved));
    }
    let names = BTreeSet::from_iter(needs.iter().filter_map(Need::name));
    ArtifactInfo {
        hash: *hash,
        names: Vec::from_iter(names),
        needed_by: Vec::from_iter(needed_by),
        last_used: record.map(|record| record.last_use()),
        downloadable,
        foreign: ownership::provenance(&paths) == ownership::Provenance::None,
        path: paths.directory,
        bytes: 0,
        in_use: false,
        read_only: false,
    }
}
