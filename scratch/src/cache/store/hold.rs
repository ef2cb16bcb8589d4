//! Keeping the file or directory of one fill from being removed.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, Weak};

use super::{EntryId, EntryPaths, Header, results};
use crate::Result;
use crate::fs::lease::Lease;
use crate::fs::{directory, imp, locked};

/// Where one fill's result lies.
pub(crate) struct Location {
    pub(crate) path: Arc<Path>,
    pub(crate) lease: PathBuf,
    pub(super) head: PathBuf,
    pub(super) paths: EntryPaths,
    pub(super) id: EntryId,
    pub(super) generation: u64,
}

impl Location {
    pub(super) fn new(paths: &EntryPaths, id: EntryId, generation: u64) -> Arc<Self> {
        let [path, lease] = ["", EntryPaths::LEASE].map(|suffix| paths.of_fill(id, generation, suffix));
        let (path, head, paths) = (path.into(), paths.head(id), paths.clone());
        Arc::new(Self { path, lease, head, paths, id, generation })
    }
}

/// Keeps a result as it is. If it has been replaced by then, the last holder to leave removes it.
pub(crate) struct Hold {
    pub(crate) location: Arc<Location>,
    pub(super) lease: Option<Arc<Lease>>,
    /// The hold whose lease file this one's is another name of.
    pub(super) common: Option<Arc<Self>>,
    /// The head that named this result. `None` for one in the making.
    pub(super) head: Option<imp::Identity>,
}

impl Hold {
    pub(super) fn for_fill(location: Arc<Location>) -> Result<Self> {
        Ok(Self { lease: Some(Lease::acquire(&location.lease)?), location, common: None, head: None })
    }

    /// Takes no descriptor, where a hard link can share the lock of a `common` hold. That is kept as if for an entry.
    pub(super) fn through(common: &Mutex<Weak<Self>>, location: Arc<Location>) -> Result<Self> {
        let mut known = locked(common);
        let common = match known.upgrade().filter(|hold| hold.lease.iter().any(|it| it.is_in_force())) {
            Some(hold) => hold,
            None => Self::for_fill(Location::new(&location.paths, EntryId(0), location.generation))?.into(),
        };
        *known = Arc::downgrade(&common);
        let link = || std::fs::hard_link(&common.location.lease, &location.lease);
        if !cfg!(unix) || directory::with_parent(&location.lease, link).is_err() {
            return Self::for_fill(location);
        }
        Ok(Self { location, lease: None, common: Some(common), head: None })
    }

    /// The hold of a fill that has ended. It has a lease to itself, so that it keeps no other result from going.
    pub(super) fn for_result(mut self) -> Result<Self> {
        let Location { lease, head, paths, id, generation, .. } = &*self.location;
        if self.common.is_some() {
            let first_name = paths.of_fill(*id, directory::unique_number(), EntryPaths::LEASE);
            (self.lease, self.common) = (Some(Lease::acquire_in_place_of(lease, &first_name)?), None);
        }
        let named = Header::peek(head).ok().flatten().filter(|(header, _)| header.generation == *generation);
        self.head = named.map(|(_, metadata)| imp::identity(head, &metadata));
        Ok(self)
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        let Location { head, lease, paths, id, .. } = &*self.location;
        self.lease = None;
        if self.common.take().is_some() {
            let _ = imp::unlink(lease);
        }
        if self.head.is_none_or(|seen| !head.metadata().is_ok_and(|now| imp::identity(head, &now) == seen)) {
            results::sweep(paths, *id);
        }
    }
}
