//! Shared locks that say "in use", and the exclusive one that a remover needs.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind::IsADirectory, ErrorKind::NotADirectory};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use scratch_manifest::is_absent;

use super::file_lock::{self, Request};
use super::lock::FileLock;
use super::{imp, lock_file, locked};
use crate::error::{IoContext, is_refusal};
use crate::{Error, ErrorKind, Result};

/// This process's leases, in the order of their paths, so that any number of handles to one space cost one descriptor.
static LIVE: Mutex<Live> = Mutex::new(Vec::new());
type Live = Vec<(OsString, Weak<Lease>)>;
/// An anchor costs a descriptor, so a process that holds more leases than this does without.
const MAX_ANCHORED: usize = 8;
const PATIENCE: Duration = Duration::from_secs(10);

/// A shared lock, held until the last handle drops.
#[derive(Debug)]
pub(crate) struct Lease {
    pub(super) path: PathBuf,
    file: Mutex<Option<File>>,
    /// See [`anchor`](Self::anchor).
    anchor: Mutex<Option<File>>,
    /// How often the process had forked before this was taken.
    forks: usize,
}

impl Lease {
    /// Takes the lease at `path`, waiting out a removal that is under way.
    pub(crate) fn acquire(path: &Path) -> Result<Arc<Self>> {
        let live = with_place(path, |live, place| live[place.ok()?].1.upgrade());
        if let Some(lease) = live.filter(|lease| lease.is_in_force()) {
            return Ok(lease);
        }
        let lease = Self::take(path)?;
        with_place(path, |live, place| match place {
            Ok(place) => live[place].1 = Arc::downgrade(&lease),
            Err(place) => live.insert(place, (path.into(), Arc::downgrade(&lease))),
        });
        Ok(lease)
    }

    /// For a caller that shares the lease among its handles itself, and takes it often.
    pub(crate) fn acquire_unlisted(path: &Path) -> Result<Option<Arc<Self>>> {
        where_possible(Self::take(path))
    }

    /// Takes a lease whose file then replaces the one at `path`, so that it is never free in between.
    pub(crate) fn acquire_in_place_of(path: &Path, first_name: &Path) -> Result<Arc<Self>> {
        let _bridge = Self::take(first_name)?;
        std::fs::rename(first_name, path).map_err(|cause| Error::io("replace", path, cause))?;
        Self::take(path)
    }

    fn take(path: &Path) -> Result<Arc<Self>> {
        let (forks, started) = (imp::forks(), Instant::now());
        // A remover has it for a moment, unless it was stopped in that moment.
        let mut share = |file: &File| loop {
            match lock_file::take(file, path, Request::TryShared)? {
                false if started.elapsed() < PATIENCE => {
                    std::thread::sleep(started.elapsed() / 4 + Duration::from_micros(100))
                }
                is_shared => return Ok(is_shared),
            }
        };
        let Some(file) = lock_file::obtain(path, &mut share)? else {
            let message = format!(
                "a process that is removing files keeps {} locked; let it go on, or end it",
                path.display()
            );
            return Err(Error::new(ErrorKind::LockTimeout, message).at(path));
        };
        Ok(Arc::new(Self { path: path.to_owned(), file: Some(file).into(), anchor: None.into(), forks }))
    }

    /// `None` where no collection of this user's could lock it either, as in a read-only depot.
    pub(crate) fn acquire_where_possible(path: &Path) -> Result<Option<Arc<Self>>> {
        where_possible(Self::acquire(path))
    }

    /// Also locks `directory`, which still shows the lease to be held once a cleaner has deleted its file.
    /// Says whether that worked.
    pub(crate) fn anchor(&self, directory: &Path) -> bool {
        let has_room = locked(&LIVE).len() <= MAX_ANCHORED;
        let mut anchor = locked(&self.anchor);
        if !anchor.as_ref().is_some_and(|file| imp::is_linked(file, directory)) {
            let opened = has_room.then(|| File::open(directory).ok()).flatten();
            *anchor = opened.filter(|file| file_lock::apply(file, Request::TryShared).is_ok());
        }
        anchor.is_some()
    }

    pub(crate) fn is_in_force(&self) -> bool {
        locked(&self.file).as_ref().is_some_and(|file| imp::is_linked(file, &self.path))
    }

    /// Closes its files, unless that means waiting.
    pub(super) fn close(&self) {
        for file in [&self.file, &self.anchor] {
            drop(file.try_lock().map(|mut file| file.take()));
        }
    }

    /// Unlocks outright, since a child that another thread is spawning shares the descriptor for a
    /// moment. After a fork the lock is the other process's too, and lasts until both have closed it.
    fn release(&self) {
        for file in [&self.anchor, &self.file].into_iter().filter_map(|file| locked(file).take()) {
            if self.forks == imp::forks() {
                file_lock::release(&file);
            }
        }
    }
}

fn where_possible(lease: Result<Arc<Lease>>) -> Result<Option<Arc<Lease>>> {
    let is_barred = |it: &io::Error| is_refusal(it) || [NotADirectory, IsADirectory].contains(&it.kind());
    lease.map(Some).or_else(|error| {
        log::debug!("there is no lease: {error}");
        let is_impossible =
            error.kind() == ErrorKind::LocksUnsupported || error.io_error().is_some_and(is_barred);
        if is_impossible { Ok(None) } else { Err(error) }
    })
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.release();
        with_place(&self.path, |live, place| {
            Some(live.remove(place.ok().filter(|it| live[*it].1.strong_count() == 0)?))
        });
    }
}

/// Gives `work` the list of leases, and where `path` is or belongs in it.
fn with_place<T>(path: &Path, work: impl FnOnce(&mut Live, std::result::Result<usize, usize>) -> T) -> T {
    let mut live = locked(&LIVE);
    let place = live.binary_search_by(|(known, _)| known.as_os_str().cmp(path.as_os_str()));
    work(&mut live, place)
}

pub(super) fn release_beneath(directory: &Path) {
    // Taking hold of any other lease, even for a moment, would keep it past its owner's drop.
    let beneath = |(path, lease): &(OsString, Weak<Lease>)| {
        Path::new(path).starts_with(directory).then(|| lease.upgrade())?
    };
    let live: Vec<Arc<Lease>> = locked(&LIVE).iter().filter_map(beneath).collect();
    live.iter().for_each(|lease| lease.release());
}

/// Whether any process holds the lease at `path`. Nothing is created.
pub(crate) fn is_held(path: &Path) -> Result<bool> {
    match lock_file::open_existing(path) {
        Err(error) if is_absent(&error) => Ok(false),
        opened => is_locked(&opened.cannot("open", path)?, path),
    }
}

/// Whether any process has a lease [anchored](Lease::anchor) at `directory`. Where none can be, none has.
pub(crate) fn is_anchored(directory: &Path) -> bool {
    File::open(directory).is_ok_and(|file| is_locked(&file, directory).unwrap_or(false))
}

fn is_locked(file: &File, path: &Path) -> Result<bool> {
    lock_file::try_lock(file, path).map(|is_free| !is_free).inspect(|_| file_lock::release(file))
}

/// The exclusive lock on a lease: proof that nobody holds it, and that nobody can take it. Dropping it removes the file.
pub(crate) type Vacancy = FileLock;
