//! What a depot's artifacts directory holds, and what is known about each artifact.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::needs::{self, Need};
use super::overrides::Overrides;
use super::ownership::{self, Provenance};
use super::{held, removal};
use crate::artifacts::types::TreeHash;
use crate::context::layout::artifacts::ArtifactsRoot;
use crate::error::IoContext;
use crate::fs::lease::{self, Vacancy};
use crate::fs::{directory, remove};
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
    /// Whether it was downloaded, so that it can be again.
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
    let need_finder = NeedFinder::new(&context).unwrap_or_else(|error| {
        log::warn!("{error}");
        NeedFinder::default()
    });
    let writable = held::writable_root(&context).ok();
    let mut listed = Vec::new();
    for root in held::roots(&context) {
        let read_only = writable.as_ref() != Some(&root);
        let hashes = match Inventory::of(&root, removal::PART_LIFETIME) {
            Ok(inventory) => inventory.artifacts,
            Err(error) if read_only => {
                log::warn!("{}", error.with_access_advice());
                continue;
            }
            Err(error) => return Err(error),
        };
        for hash in hashes {
            let paths = root.artifact(&hash);
            let (bytes, in_use) = (directory::size(&paths.directory), lease::is_held(&paths.lease()));
            let known = need_finder.examine(&root, &hash);
            listed.push(ArtifactInfo { bytes, in_use: in_use.unwrap_or(false), read_only, ..known });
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
        let mut inventory =
            Self { artifacts: BTreeSet::new(), leftovers: removal::abandoned(root, part_lifetime) };
        for entry in directory::entries(&root.artifacts).cannot("list", &root.artifacts)? {
            let name = entry.file_name().into_string().unwrap_or_default();
            if !entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                continue;
            } else if remove::is_trash(&name) {
                inventory.leftovers.push(entry.path());
            } else {
                inventory.artifacts.extend(hash_named(&name));
            }
        }
        Ok(inventory)
    }

    /// Removes the books of what is no longer there.
    pub(crate) fn sweep_books(&self, root: &ArtifactsRoot) -> Result<()> {
        let books = root.books();
        for entry in directory::entries(&books).cannot("list", &books)? {
            let name = entry.file_name().into_string().unwrap_or_default();
            if let Some(hash) = hash_named(&name).filter(|hash| !self.artifacts.contains(hash)) {
                removal::sweep_remains(&root.artifact(&hash))?;
            } else if (root.staging_named(&name).is_some() || root.part_named(&name).is_some())
                && entry.metadata().is_ok_and(|lock| lock.is_file() && lock.len() == 0)
            {
                drop(Vacancy::claim(&entry.path())?);
            }
        }
        Ok(())
    }
}

fn hash_named(name: &str) -> Option<TreeHash> {
    name.parse().ok().filter(|hash: &TreeHash| hash.to_string() == name)
}

/// Tells who needs an artifact.
#[derive(Default)]
pub(crate) struct NeedFinder {
    overrides: Overrides,
    /// Its project's files count without a record, since a binding may have been typed or checked out.
    context: Option<Context>,
    /// Whether a file that is gone from a directory that is still there counts as deleted, not moved.
    pub(crate) trusts_deletions: bool,
}

impl NeedFinder {
    /// Fails if an `Overrides.toml` cannot be read, since any artifact may be needed by it.
    pub(crate) fn new(context: &Context) -> Result<Self> {
        Ok(Self {
            overrides: Overrides::load(context)?,
            context: Some(context.clone()),
            trusts_deletions: false,
        })
    }

    /// The size and the lease cost more, and are left for those who need them.
    pub(crate) fn examine(&self, root: &ArtifactsRoot, hash: &TreeHash) -> ArtifactInfo {
        let paths = root.artifact(hash);
        let record = Record::read_if_sound(&paths.record());
        let mut needs = record.as_ref().map(Need::all_in).unwrap_or_default();
        needs.extend(self.context.iter().flat_map(|context| Need::of_project(context, hash)));
        let downloadable = record.as_ref().is_some_and(|record| needs::is_downloadable(record, &paths));
        let standing = needs.iter().filter(|need| need.stands(hash, downloadable)).map(Need::path);
        let overriding = self.overrides.files_needing(hash, &paths.directory).map(Path::to_owned);
        let mut needed_by = sorted(standing.chain(overriding));
        if needed_by.is_empty() && !downloadable {
            // This is the only copy, and a file that is gone looks just like one that was moved.
            let may_have_moved =
                |path: &PathBuf| !(self.trusts_deletions && path.parent().is_some_and(Path::is_dir));
            needed_by =
                sorted(needs.iter().filter(|need| need.is_gone()).map(Need::path).filter(may_have_moved));
        }
        ArtifactInfo {
            hash: *hash,
            names: sorted(needs.iter().filter_map(Need::name)),
            needed_by,
            last_used: record.as_ref().map(Record::last_use),
            downloadable,
            path: paths.directory.clone(),
            bytes: 0,
            in_use: false,
            read_only: false,
            foreign: ownership::provenance(&paths) == Provenance::None,
        }
    }
}

fn sorted<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    items.collect::<BTreeSet<T>>().into_iter().collect()
}
