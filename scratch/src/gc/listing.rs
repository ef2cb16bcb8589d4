//! What is known about each space.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use scratch_manifest::key::Key;
use uuid::Uuid;

use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::context::layout::{SpacePaths, SpacesRoot};
use crate::fs::directory;
use crate::spaces::removal;
use crate::spaces::scan::{self, Found};
use crate::usage::Record;
use crate::{Context, Error, ErrorKind, Package, Result};

/// One space, as it was when it was listed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SpaceInfo {
    /// The name of its package, if any of that package's records has it.
    pub package: Option<String>,
    /// The UUID of its package.
    pub uuid: Uuid,
    /// Its key.
    pub key: String,
    /// Its directory.
    pub path: PathBuf,
    /// The summed length of its files.
    pub bytes: u64,
    /// When it was last used, to within a day. `None` without a readable record.
    pub last_used: Option<SystemTime>,
    /// Whether a process holds it. `false` also where that cannot be told.
    pub in_use: bool,
    /// Whether all its recorded users are gone.
    pub orphaned: bool,
    /// How many cached entries it has.
    pub entries: usize,
    /// The `space_limit` that was last given for them.
    pub limit: Option<u64>,
    pub(super) paths: SpacePaths,
}

impl SpaceInfo {
    /// Reads the record. The size and the lease cost more, and are left for those who need them.
    pub(super) fn from_record(root: &SpacesRoot, uuid: Uuid, key: &Key) -> Self {
        let paths = root.space(uuid, key);
        let record = Record::read_if_sound(&paths.record());
        Self {
            package: record.as_ref().and_then(Record::name),
            uuid,
            key: key.as_str().to_owned(),
            path: paths.directory.clone(),
            bytes: 0,
            last_used: record.as_ref().map(Record::last_use),
            in_use: false,
            orphaned: record.is_some_and(|record| record.is_orphaned()),
            entries: 0,
            limit: None,
            paths,
        }
    }

    /// Its entries, as [`Space::entries`](crate::Space::entries) lists them. The space is not held or used by that.
    ///
    /// # Errors
    /// If they cannot be read.
    #[cfg(feature = "cache")]
    pub fn list_entries(&self) -> Result<Vec<crate::EntryInfo>> {
        crate::cache::listing::list(&self.paths.entries())
    }

    /// Removes this space, unless a process holds it now.
    ///
    /// ```
    /// # scratch::Context::temporary()?.run(|| {
    /// let space = scratch::get_scratch(&scratch::package!(), "cache")?;
    /// let listed = scratch::gc::list()?.remove(0);
    /// assert_eq!(listed.remove_unless_in_use().unwrap_err().kind(), scratch::ErrorKind::InUse);
    /// drop(space);
    /// listed.remove_unless_in_use()?;
    /// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
    /// ```
    ///
    /// # Errors
    /// [`InUse`](ErrorKind::InUse) if it is held, [`LocksUnsupported`](ErrorKind::LocksUnsupported)
    /// if that cannot be told, or the failure of the removal.
    pub fn remove_unless_in_use(&self) -> Result<()> {
        let message = format!("{} is in use; end the program that holds it", self.path.display());
        let is_removed = removal::unless_held(&self.paths, &|| true, None).map_err(Error::in_depot)?;
        if is_removed { Ok(()) } else { Err(Error::new(ErrorKind::InUse, message).at(&self.path)) }
    }
}

/// Every space of the depot that is written, by UUID and then key. Nothing is written.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// let _held = scratch::get_scratch!("cache")?;
/// let spaces = scratch::gc::list()?;
/// assert_eq!((spaces[0].key.as_str(), spaces[0].in_use), ("cache", true));
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If there is no depot, or its list of spaces cannot be read.
pub fn list() -> Result<Vec<SpaceInfo>> {
    let root = Context::current().spaces()?;
    let list = |uuid| list_namespace(&root, uuid, &|_| true).inspect_err(|error| log::warn!("{error}")).ok();
    Ok(scan::namespaces(&root)?.into_iter().filter_map(list).flatten().collect())
}

/// The spaces of one package, by key.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// scratch::get_scratch!("cache")?;
/// assert!(scratch::gc::list_package(&scratch::Package::GLOBAL)?.is_empty());
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`list`].
pub fn list_package(package: &Package) -> Result<Vec<SpaceInfo>> {
    let root = Context::current().spaces()?;
    if scan::is_linked(&root, package.uuid()) {
        return Ok(Vec::new());
    }
    list_namespace(&root, package.uuid(), &|_| true)
}

/// The spaces of the application `package`, and those of other packages that it has used.
#[cfg(feature = "load-preferences")]
#[inline]
pub(crate) fn list_used_by(context: &Context, package: &Package) -> Result<Vec<SpaceInfo>> {
    let root = context.spaces()?;
    let is_used = |space: &SpaceInfo| {
        Record::read_if_sound(&space.paths.record()).is_some_and(|it| it.is_used_by_program(package.name()))
    };
    let mut spaces = Vec::new();
    for uuid in scan::namespaces(&root)? {
        if uuid == package.uuid() {
            let named = |space| SpaceInfo { package: Some(package.name().to_owned()), ..space };
            spaces.extend(list_namespace(&root, uuid, &|_| true)?.into_iter().map(named));
        } else {
            spaces.extend(list_namespace(&root, uuid, &is_used).unwrap_or_default());
        }
    }
    Ok(spaces)
}

fn list_namespace(
    root: &SpacesRoot,
    uuid: Uuid,
    is_wanted: &dyn Fn(&SpaceInfo) -> bool,
) -> Result<Vec<SpaceInfo>> {
    let mut spaces = Vec::new();
    for (key, _) in scan::namespace(root, uuid)?.keys.iter().filter(|(_, found)| *found == Found::Space) {
        let space = SpaceInfo::from_record(root, uuid, key);
        if !is_wanted(&space) {
            continue;
        }
        let in_use = removal::is_held(&space.paths).unwrap_or(false);
        let (entries, limit) = count_and_limit(&space.path);
        spaces.push(SpaceInfo { bytes: directory::size(&space.path), in_use, entries, limit, ..space });
    }
    share_name(&mut spaces);
    Ok(spaces)
}

/// How many entries the space has, and the limit that its last limited fill gave.
/// A program without the feature `cache` lists them too.
fn count_and_limit(space: &Path) -> (usize, Option<u64>) {
    let paths = EntryPaths::in_space(space);
    let Ok(listing) = fs::read_dir(&paths.directory) else { return (0, None) };
    let is_head = |name: &str| EntryId::in_name(name).is_some_and(|(_, suffix)| suffix.is_empty());
    let count = listing.flatten().filter(|file| file.file_name().to_str().is_some_and(is_head)).count();
    let mut limit = [0; 8];
    let read = File::open(paths.ledger()).and_then(|mut ledger| ledger.read_exact(&mut limit));
    (count, read.ok().map(|()| u64::from_le_bytes(limit)).filter(|limit| *limit != u64::MAX))
}

/// One sound record names the package for all the spaces of its namespace.
pub(super) fn share_name(spaces: &mut [SpaceInfo]) {
    let name = spaces.iter().find_map(|space| space.package.clone());
    for space in spaces.iter_mut().filter(|space| space.package.is_none()) {
        space.package.clone_from(&name);
    }
}
