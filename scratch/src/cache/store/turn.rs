//! Whose turn it is to fill an entry. A turn only saves work: nothing is wrong if two fill at once.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::{LazyLock, Mutex};

use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::fs::lock::{self, FileLock};
use crate::fs::locked;
use crate::{Error, Result};

/// A lock is a descriptor. Further fills, and those deeper in a recursion, keep out only their own process.
const MAX_LOCKS: usize = 64;
const MAX_DEPTH: usize = 24;

/// The lock paths of this process's turns.
static TAKEN: LazyLock<Mutex<HashSet<PathBuf>>> = LazyLock::new(Mutex::default);

/// The default is no turn at all, for a fill that waits for nobody.
#[derive(Default)]
pub(crate) struct Turn {
    path: Option<PathBuf>,
    lock: Option<FileLock>,
    rank: u32,
}

impl Turn {
    /// The first turn has rank 0. Whoever tires of waiting for one rank asks for the next.
    pub(crate) fn path(paths: &EntryPaths, id: EntryId, rank: u32) -> PathBuf {
        if rank == 0 {
            paths.beside(id, EntryPaths::LOCK)
        } else {
            paths.of_fill(id, rank.into(), EntryPaths::LOCK)
        }
    }

    /// `None` if another has it.
    pub(crate) fn try_take(paths: &EntryPaths, id: EntryId, rank: u32) -> Result<Option<Self>> {
        let path = Self::path(paths, id, rank);
        let Some(count) =
            Some(locked(&TAKEN)).and_then(|mut all| all.insert(path.clone()).then_some(all.len()))
        else {
            return Ok(None);
        };
        let mut turn = Self { path: Some(path.clone()), lock: None, rank };
        let Some(lock) = FileLock::try_acquire(&path).map_err(Error::in_depot)? else { return Ok(None) };
        turn.lock = Some(lock).filter(|_| count <= MAX_LOCKS && lock::count_held_here() < MAX_DEPTH);
        Ok(Some(turn))
    }

    pub(crate) fn is_any_taken_here() -> bool {
        !locked(&TAKEN).is_empty()
    }

    pub(crate) fn is_taken_here(paths: &EntryPaths, id: EntryId) -> bool {
        locked(&TAKEN).contains(&Self::path(paths, id, 0))
    }

    /// The entry's own lock, if this has it.
    pub(super) fn first_lock(&self) -> Option<&FileLock> {
        self.lock.as_ref().filter(|_| self.rank == 0)
    }

    pub(super) fn has_lock(&self) -> bool {
        self.lock.is_some()
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        self.lock = None;
        self.path.iter().for_each(|path| _ = locked(&TAKEN).remove(path));
    }
}
