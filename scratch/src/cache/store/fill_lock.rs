//! Who fills an entry while the others wait. That only saves work: nothing is wrong if two fill at once.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::{LazyLock, Mutex};

use super::{EntryId, EntryPaths};
use crate::fs::lock::{self, FileLock};
use crate::fs::locked;
use crate::{Error, Result};

/// A lock is a descriptor. Further fills, and those deeper in a recursion, keep out only their own process.
const MAX_LOCKS: usize = 64;
const MAX_DEPTH: usize = 24;

/// The paths of those that this process has.
static TAKEN: LazyLock<Mutex<HashSet<PathBuf>>> = LazyLock::new(Mutex::default);

/// The default is no lock at all, for a fill that waits for nobody.
#[derive(Default)]
pub(crate) struct FillLock {
    path: PathBuf,
    pub(super) file: Option<FileLock>,
    pub(super) rank: u32,
}

impl FillLock {
    /// `None` if another has it. The entry's own lock has rank 0. Whoever tires of waiting for one asks for the next.
    pub(crate) fn try_take(paths: &EntryPaths, id: EntryId, rank: u32) -> Result<Option<Self>> {
        let path = if rank == 0 { paths.lock(id) } else { paths.of_fill(id, rank.into(), EntryPaths::LOCK) };
        if !locked(&TAKEN).insert(path.clone()) {
            return Ok(None);
        }
        let mut taken = Self { path, file: None, rank };
        let file = FileLock::try_acquire(&taken.path).map_err(Error::in_depot)?;
        let Some(file) = file else { return Ok(None) };
        taken.file = (Self::count_here() <= MAX_LOCKS && lock::count_held_here() < MAX_DEPTH).then_some(file);
        Ok(Some(taken))
    }

    /// How many this process has.
    pub(crate) fn count_here() -> usize {
        locked(&TAKEN).len()
    }

    pub(crate) fn is_taken_here(paths: &EntryPaths, id: EntryId) -> bool {
        locked(&TAKEN).contains(&paths.lock(id))
    }
}

impl Drop for FillLock {
    fn drop(&mut self) {
        self.file = None;
        if !self.path.as_os_str().is_empty() {
            locked(&TAKEN).remove(&self.path);
        }
    }
}
