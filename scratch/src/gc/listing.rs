//! What is known about each space.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use scratch_manifest::key::Key;
use uuid::Uuid;

use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::context::layout::{SpacePaths, SpacesRoot};
use crate::fs::{directory, remove};
use crate::spaces::removal;
use crate::spaces::scan::{self, Found};
use crate::usage::{Presence, Reading, Record};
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
    /// Whether its record is missing or damaged.
    pub(super) is_record_lost: bool,
}

impl SpaceInfo {
    /// Reads the record. The size and the lease cost more, and are left for those who need them.
    pub(super) fn from_record(root: &SpacesRoot, uuid: Uuid, key: &Key, presence: &mut Presence) -> Self {
        let paths = root.space(uuid, key);
        let reading = Record::read(&paths.record());
        let record = match &reading {
            Reading::Sound(record) => Some(record),
            _ => None,
        };
        Self {
            package: record.and_then(Record::name).map(str::to_owned),
            uuid,
            key: key.as_str().to_owned(),
            path: paths.directory.clone(),
            bytes: 0,
            last_used: record.map(Record::last_use),
            in_use: false,
            orphaned: record.is_some_and(|record| record.is_orphaned(presence)),
            entries: 0,
            limit: None,
            paths,
            is_record_lost: matches!(reading, Reading::Lost),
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
        let Some(vacancy) = removal::claim_vacancy(&self.paths).map_err(Error::in_depot)? else {
            let message = format!("{} is in use; end the program that holds it", self.path.display());
            return Err(Error::new(ErrorKind::InUse, message).at(&self.path));
        };
        removal::retire(&self.paths, vacancy)?.map_or(Ok(()), |trash| remove::tree(&trash))?;
        self.path.parent().into_iter().for_each(removal::remove_if_empty);
        Ok(())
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
    let mut presence = Presence::default();
    let mut spaces = Vec::new();
    for uuid in scan::namespaces(&root)? {
        match list_namespace(&root, uuid, &mut presence, &|_| true) {
            Ok(found) => spaces.extend(found),
            Err(error) => log::warn!("{error}"),
        }
    }
    Ok(spaces)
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
    list_namespace(&root, package.uuid(), &mut Presence::default(), &|_| true)
}

/// The spaces of the application `package`, and those of other packages that it has used.
#[cfg(feature = "load-preferences")]
#[inline]
pub(crate) fn list_used_by(context: &Context, package: &Package) -> Result<Vec<SpaceInfo>> {
    let (root, mut presence, mut spaces) = (context.spaces()?, Presence::default(), Vec::new());
    let is_used = |space: &SpaceInfo| {
        space.uuid == package.uuid()
            || matches!(Record::read(&space.paths.record()), Reading::Sound(record) if record.is_used_by_program(package.name()))
    };
    for uuid in scan::namespaces(&root)? {
        match list_namespace(&root, uuid, &mut presence, &is_used) {
            Ok(found) => spaces.extend(found),
            Err(error) if uuid == package.uuid() => return Err(error),
            Err(error) => log::debug!("{error}"),
        }
    }
    for space in spaces.iter_mut().filter(|space| space.uuid == package.uuid()) {
        space.package = Some(package.name().to_owned());
    }
    Ok(spaces)
}

fn list_namespace(
    root: &SpacesRoot,
    uuid: Uuid,
    presence: &mut Presence,
    is_wanted: &dyn Fn(&SpaceInfo) -> bool,
) -> Result<Vec<SpaceInfo>> {
    let mut spaces = Vec::new();
    for (key, _) in scan::namespace(root, uuid)?.keys.iter().filter(|(_, found)| *found == Found::Space) {
        let space = SpaceInfo::from_record(root, uuid, key, presence);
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
