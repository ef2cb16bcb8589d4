//! Shared locks that say "in use", and the exclusive one that a remover needs.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs::File;
use std::hash::{BuildHasherDefault, DefaultHasher};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use scratch_manifest::is_absent;

use super::{imp, lock_file};
use crate::{Error, Result};

/// This process's leases, so that any number of handles to one space cost one descriptor.
static LIVE: Mutex<HashMap<OsString, Weak<Lease>, BuildHasherDefault<DefaultHasher>>> =
    Mutex::new(HashMap::with_hasher(BuildHasherDefault::new()));
/// Those that last as long as the process.
static KEPT: Mutex<Vec<Arc<Lease>>> = Mutex::new(Vec::new());

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A shared lock, held until the last handle drops.
#[derive(Debug)]
pub(crate) struct Lease {
    path: PathBuf,
    file: Mutex<Option<File>>,
}

impl Lease {
    /// Takes the lease at `path`, waiting out a removal that is under way.
    pub(crate) fn acquire(path: &Path) -> Result<Arc<Self>> {
        let live = locked(&LIVE).get(path.as_os_str()).and_then(Weak::upgrade);
        if let Some(lease) = live.filter(|lease| lease.is_in_force()) {
            return Ok(lease);
        }
        loop {
            let file = lock_file::open_or_create(path)?;
            lock_file::wait(&file, path, File::lock_shared)?;
            if imp::is_linked(&file, path) {
                let lease = Arc::new(Self { path: path.to_owned(), file: Mutex::new(Some(file)) });
                locked(&LIVE).insert(path.into(), Arc::downgrade(&lease));
                return Ok(lease);
            }
        }
    }

    /// Holds this lease for the life of the process.
    pub(crate) fn keep(self: &Arc<Self>) {
        let mut kept = locked(&KEPT);
        if kept.iter().any(|lease| Arc::ptr_eq(lease, self)) {
            return;
        }
        // A program that goes through many depots must not run out of descriptors.
        if kept.len() == kept.capacity() {
            kept.retain(|lease| lease.is_in_force());
        }
        kept.push(Arc::clone(self));
    }

    fn is_in_force(&self) -> bool {
        locked(&self.file).as_ref().is_some_and(|file| imp::is_linked(file, &self.path))
    }

    /// Unlocks outright: a child that another thread is spawning shares the descriptor for a moment.
    fn release(&self) {
        if let Some(file) = locked(&self.file).take() {
            let _ = file.unlock();
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.release();
        let mut live = locked(&LIVE);
        if live.get(self.path.as_os_str()).is_some_and(|lease| lease.strong_count() == 0) {
            live.remove(self.path.as_os_str());
        }
    }
}

/// Gives up every lease beneath a directory that is about to be removed.
pub(crate) fn release_beneath(directory: &Path) {
    // Taking hold of any other lease, even for a moment, would keep it past its owner's drop.
    let beneath = |(path, lease): (&OsString, &Weak<Lease>)| {
        Path::new(path).starts_with(directory).then(|| lease.upgrade())?
    };
    let live: Vec<Arc<Lease>> = locked(&LIVE).iter().filter_map(beneath).collect();
    live.iter().for_each(|lease| lease.release());
    locked(&KEPT).retain(|lease| !lease.path.starts_with(directory));
}

/// Whether any process holds the lease at `path`. Nothing is created.
pub(crate) fn is_held(path: &Path) -> Result<bool> {
    let file = match lock_file::open_existing(path) {
        Ok(file) => file,
        Err(error) if is_absent(&error) => return Ok(false),
        Err(cause) => return Err(Error::io("open", path, cause)),
    };
    let is_free = lock_file::try_lock(&file, path)?;
    if is_free {
        let _ = file.unlock();
    }
    Ok(!is_free)
}

/// Proof that nobody holds a lease, and that nobody can take it. Dropping it removes the file.
pub(crate) struct Vacancy {
    path: PathBuf,
    file: Option<File>,
}

impl Vacancy {
    /// `None` if the lease is held.
    pub(crate) fn claim(path: &Path) -> Result<Option<Self>> {
        loop {
            let file = lock_file::open_or_create(path)?;
            if !lock_file::try_lock(&file, path)? {
                return Ok(None);
            }
            if imp::is_linked(&file, path) {
                return Ok(Some(Self { path: path.to_owned(), file: Some(file) }));
            }
        }
    }
}

impl Drop for Vacancy {
    fn drop(&mut self) {
        if let Some(file) = self.file.take() {
            imp::discard_lock_file(file, &self.path);
        }
    }
}
