//! Shared locks that say "in use", and the exclusive one that a remover needs.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs::File;
use std::hash::{BuildHasherDefault, DefaultHasher};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use scratch_manifest::is_absent;

use super::lock::FileLock;
use super::{file_lock, imp, lock_file};
use crate::error::is_refusal;
use crate::{Error, ErrorKind, Result};

/// This process's leases, so that any number of handles to one space cost one descriptor.
static LIVE: Mutex<HashMap<OsString, Weak<Lease>, BuildHasherDefault<DefaultHasher>>> =
    Mutex::new(HashMap::with_hasher(BuildHasherDefault::new()));
/// Those that outlast their handles, oldest first, each with the tenure that it is kept for.
static KEPT: Mutex<Vec<(Arc<Lease>, Weak<()>)>> = Mutex::new(Vec::new());
/// How many are kept beyond their tenure, since the caller may still use a path that it took along.
const MAX_OVERSTAYING: usize = 32;

/// The time for which a program uses one directory of spaces: until the last clone drops.
#[derive(Clone, Default)]
pub(crate) struct Tenure(Arc<()>);

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A shared lock, held until the last handle drops.
#[derive(Debug)]
pub(crate) struct Lease {
    path: PathBuf,
    file: Mutex<Option<File>>,
    /// How often the process had forked before this was taken. One that is kept needs no count.
    forks: Option<usize>,
    /// Whether it is in `LIVE`.
    is_listed: bool,
}

impl Lease {
    /// Takes the lease at `path`, waiting out a removal that is under way.
    pub(crate) fn acquire(path: &Path) -> Result<Arc<Self>> {
        Self::share(path, Some(imp::forks()))
    }

    /// [`acquire_where_possible`](Self::acquire_where_possible) for a caller that goes on to
    /// [`keep_for`](Self::keep_for). It spares a program's start the setting up of the count of forks.
    pub(crate) fn acquire_to_keep(path: &Path) -> Result<Option<Arc<Self>>> {
        where_possible(Self::share(path, None))
    }

    fn share(path: &Path, forks: Option<usize>) -> Result<Arc<Self>> {
        let live = locked(&LIVE).get(path.as_os_str()).and_then(Weak::upgrade);
        if let Some(lease) = live.filter(|lease| lease.is_in_force()) {
            return Ok(lease);
        }
        let lease = Self::take(path, forks, true)?;
        locked(&LIVE).insert(path.into(), Arc::downgrade(&lease));
        Ok(lease)
    }

    /// For a caller that shares the lease among its handles itself, and takes it often.
    #[cfg(feature = "cache")]
    pub(crate) fn acquire_unlisted(path: &Path) -> Result<Option<Arc<Self>>> {
        where_possible(Self::take(path, Some(imp::forks()), false))
    }

    fn take(path: &Path, forks: Option<usize>, is_listed: bool) -> Result<Arc<Self>> {
        loop {
            let file = lock_file::open_or_create(path)?;
            lock_file::wait(&file, path, file_lock::shared)?;
            if imp::is_linked(&file, path) {
                return Ok(Arc::new(Self {
                    path: path.to_owned(),
                    file: Mutex::new(Some(file)),
                    forks,
                    is_listed,
                }));
            }
        }
    }

    /// `None` where no collection of this user's could lock it either, as in a read-only depot.
    pub(crate) fn acquire_where_possible(path: &Path) -> Result<Option<Arc<Self>>> {
        where_possible(Self::acquire(path))
    }

    /// Holds this lease at least while `tenure` lasts.
    pub(crate) fn keep_for(self: &Arc<Self>, tenure: &Tenure) {
        let tenure = Arc::downgrade(&tenure.0);
        let mut kept = locked(&KEPT);
        if kept.iter().any(|(lease, kept_for)| Arc::ptr_eq(lease, self) && kept_for.ptr_eq(&tenure)) {
            return;
        }
        // A program that goes through many depots must not run out of descriptors.
        if kept.len() == kept.capacity() {
            kept.retain(|(lease, _)| lease.is_in_force());
        }
        let is_over = |tenure: &Weak<()>| tenure.strong_count() == 0;
        kept.retain(|(lease, tenure)| !(is_over(tenure) && Arc::ptr_eq(lease, self)));
        while kept.iter().filter(|(_, tenure)| is_over(tenure)).count() > MAX_OVERSTAYING
            && let Some(oldest) = kept.iter().position(|(_, tenure)| is_over(tenure))
        {
            kept.remove(oldest);
        }
        kept.push((Arc::clone(self), tenure));
    }

    fn is_in_force(&self) -> bool {
        locked(&self.file).as_ref().is_some_and(|file| imp::is_linked(file, &self.path))
    }

    /// Unlocks outright, since a child that another thread is spawning shares the descriptor for a
    /// moment. After a fork the lock is the other process's too, and lasts until both have closed it.
    fn release(&self) {
        if let Some(file) = locked(&self.file).take()
            && self.forks.is_some_and(|forks| forks == imp::forks())
        {
            file_lock::release(&file);
        }
    }
}

fn where_possible(lease: Result<Arc<Lease>>) -> Result<Option<Arc<Lease>>> {
    match lease {
        Err(error)
            if error.kind() == ErrorKind::LocksUnsupported || error.io_error().is_some_and(is_barred) =>
        {
            log::debug!("going on without a lease: {error}");
            Ok(None)
        }
        result => result.map(Some),
    }
}

fn is_barred(cause: &io::Error) -> bool {
    is_refusal(cause) || matches!(cause.kind(), io::ErrorKind::NotADirectory | io::ErrorKind::IsADirectory)
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.release();
        if self.is_listed
            && let mut live = locked(&LIVE)
            && live.get(self.path.as_os_str()).is_some_and(|lease| lease.strong_count() == 0)
        {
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
    locked(&KEPT).retain(|(lease, _)| !lease.path.starts_with(directory));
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
        file_lock::release(&file);
    }
    Ok(!is_free)
}

/// Proof that nobody holds a lease, and that nobody can take it. Dropping it removes the file.
pub(crate) struct Vacancy {
    _lock: FileLock,
}

impl Vacancy {
    /// `None` if the lease is held.
    pub(crate) fn claim(path: &Path) -> Result<Option<Self>> {
        Ok(FileLock::try_acquire(path)?.map(|lock| Self { _lock: lock }))
    }
}
