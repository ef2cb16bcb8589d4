//! The sole right to fill one entry, and publishing its head.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::head::Header;
use super::ledger::{self, Ledger};
use super::state::EntryStore;
use super::{eviction, results};
use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::error::IoContext;
use crate::fs::draft::Draft;
use crate::fs::imp;
use crate::fs::lock::FileLock;
use crate::{Error, Result};

/// On Unix the lock's own file becomes the head, which saves a miss a third of its time.
/// Windows cannot rename a lock.
const IS_LOCK_THE_DRAFT: bool = cfg!(unix);

pub(crate) struct EntryLock {
    lock: FileLock,
    id: EntryId,
}

impl EntryLock {
    pub(crate) fn path(paths: &EntryPaths, id: EntryId) -> PathBuf {
        paths.beside(id, EntryPaths::LOCK)
    }

    /// `None` if another has it.
    pub(crate) fn try_take(paths: &EntryPaths, id: EntryId) -> Result<Option<Self>> {
        let lock = FileLock::try_acquire(&Self::path(paths, id)).map_err(Error::in_depot)?;
        Ok(lock.map(|lock| Self::new(lock, id)))
    }

    pub(crate) fn new(lock: FileLock, id: EntryId) -> Self {
        Self { lock, id }
    }

    /// Removes what a killed fill left of its head.
    pub(crate) fn tidy(paths: &EntryPaths, id: EntryId) {
        if let Ok(Some(_claim)) = Self::try_take(paths, id) {
            let _ = imp::unlink(&paths.beside(id, EntryPaths::DRAFT));
        }
    }

    /// Makes `bytes`, which have room for the header, the entry's head. Then evicts to fit `limit`.
    pub(crate) fn publish(
        self,
        store: &EntryStore,
        header: &Header,
        bytes: &mut [u8],
        limit: Option<u64>,
    ) -> Result<()> {
        let (paths, id) = (&store.paths, self.id);
        let head = paths.head(id);
        header.seal(id, bytes);
        let draft = self.write_draft(paths, bytes).cannot("write", &head).map_err(Error::in_depot)?;

        let mut ledger = Ledger::open(paths, limit.is_some()).map_err(Error::in_depot)?;
        if let Some(ledger) = &mut ledger {
            let replaced = Header::peek(&head)?.map_or(0, |(header, head)| ledger::size(&header, &head));
            let added = header.file_bytes.saturating_add(bytes.len() as u64);
            ledger.total = ledger.total.saturating_sub(replaced).saturating_add(added);
            ledger.limit = limit.unwrap_or(ledger.limit);
        }
        let renamed = match draft {
            Some(draft) => draft.publish(&head),
            None => self.lock.rename(&head),
        };
        renamed.cannot("write", &head).map_err(Error::in_depot)?;

        let Some(mut ledger) = ledger else { return Ok(()) };
        let to_sweep = if limit.is_some() { eviction::fit(store, &mut ledger) } else { Ok(Vec::new()) };
        let saved = ledger.save();
        drop(ledger);
        // The result is there, so this is no failure of the call.
        match to_sweep.and_then(|to_sweep| saved.map(|()| to_sweep)) {
            Ok(to_sweep) => to_sweep.into_iter().for_each(|id| results::sweep(paths, id)),
            Err(error) => log::warn!("the space may be over its limit: {error}"),
        }
        Ok(())
    }

    fn write_draft(&self, paths: &EntryPaths, bytes: &[u8]) -> io::Result<Option<Draft>> {
        let draft = if IS_LOCK_THE_DRAFT {
            None
        } else {
            Some(Draft::create(&paths.beside(self.id, EntryPaths::DRAFT))?)
        };
        let mut file: &File = draft.as_ref().map_or(self.lock.file(), |draft| &draft.file);
        // A killed fill may have left some bytes.
        if file.metadata()?.len() > 0 {
            file.set_len(0)?;
        }
        file.write_all(bytes)?;
        // The kernel's own time is too coarse to order the fills of one tick.
        let _ = file.set_modified(SystemTime::now());
        Ok(draft)
    }
}

/// Checks that a fill left what it should at `path`.
pub(crate) fn check_made(path: &Path, is_directory: bool) -> Result<()> {
    let is_right = fs::symlink_metadata(path)
        .is_ok_and(|made| if is_directory { made.is_dir() } else { made.is_file() });
    let what = if is_directory { "directory" } else { "file" };
    let cause = || {
        io::Error::new(io::ErrorKind::NotFound, format!("the fill returned `Ok`, but left no {what} there"))
    };
    if is_right { Ok(()) } else { Err(Error::io("store", path, cause())) }
}
