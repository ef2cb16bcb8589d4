//! Holding the file or directory of an entry, and knowing cheaply that it is still whole.

use std::collections::HashMap;
use std::fs::{self, Metadata};
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, Weak};

use super::checking;
use super::head::{self, Facts, Head, Header};
use super::rate_limit::RateLimit;
use super::results;
use crate::Result;
use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::fs::lease::Lease;
use crate::fs::lock::FileLock;
use crate::fs::{directory, imp, locked};
use crate::store::list::{self, FileList};

const MAX_KNOWN: usize = 1024;
/// Up to this many paths, the default is to check them all.
const FEW_PATHS: usize = 64;

/// What a process looks at in its first hit on a directory, to see that it is still whole.
///
/// Whatever looks changed is examined more closely, so a copy with other times is still a hit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Check {
    /// The directory itself.
    Top,
    /// Each folder, whose time shows whatever was added or removed. The default beyond 64 paths.
    Folders,
    /// Each file too, which also shows one that was changed in place.
    Files,
}

/// Where one fill's result lies.
pub(crate) struct ResultPaths {
    pub(crate) path: PathBuf,
    lease: PathBuf,
    head: PathBuf,
    paths: EntryPaths,
    id: EntryId,
    pub(crate) generation: u64,
}

impl ResultPaths {
    pub(crate) fn new(paths: &EntryPaths, id: EntryId, generation: u64) -> Arc<Self> {
        let [path, lease] = ["", EntryPaths::LEASE].map(|suffix| paths.of_fill(id, generation, suffix));
        Arc::new(Self { path, lease, head: paths.head(id), paths: paths.clone(), id, generation })
    }
}

static HOLDS: AtomicUsize = AtomicUsize::new(0);

/// How many results this process holds.
pub(super) fn count() -> usize {
    HOLDS.load(Ordering::Relaxed)
}

/// Keeps a result as it is. If it has been replaced by then, the last holder to leave removes it.
pub(crate) struct ResultHold {
    pub(crate) location: Arc<ResultPaths>,
    lease: Option<Arc<Lease>>,
    /// The hold whose lease file this one's is another name of.
    common: Option<Arc<Self>>,
    /// The head that named this result. `None` for one in the making.
    head: Option<imp::Identity>,
}

impl ResultHold {
    fn new(location: Arc<ResultPaths>, lease: Option<Arc<Lease>>, head: Option<imp::Identity>) -> Self {
        HOLDS.fetch_add(1, Ordering::Relaxed);
        Self { location, lease, common: None, head }
    }

    pub(super) fn for_fill(location: Arc<ResultPaths>) -> Result<Self> {
        Lease::acquire(&location.lease).map(|lease| Self::new(location, Some(lease), None))
    }

    /// Without a descriptor, where a hard link can share the lock of `common`.
    pub(super) fn through(common: Arc<Self>, location: Arc<ResultPaths>) -> Result<Self> {
        let link = || fs::hard_link(&common.location.lease, &location.lease);
        if !cfg!(unix) || directory::with_parent(&location.lease, link).is_err() {
            return Self::for_fill(location);
        }
        let mut hold = Self::new(location, None, None);
        hold.common = Some(common);
        Ok(hold)
    }

    pub(super) fn is_in_force(&self) -> bool {
        self.lease.as_ref().is_some_and(|lease| lease.is_in_force())
    }

    pub(super) fn note_published(&mut self) -> Result<()> {
        let ResultPaths { lease, head, paths, id, generation, .. } = &*self.location;
        if self.common.is_some() {
            let first_name = paths.of_fill(*id, directory::unique_number(), EntryPaths::LEASE);
            (self.lease, self.common) = (Some(Lease::acquire_in_place_of(lease, &first_name)?), None);
        }
        let named = Header::peek(head).ok().flatten().filter(|(header, _)| header.generation == *generation);
        self.head = named.map(|(_, metadata)| imp::identity(head, &metadata));
        Ok(())
    }
}

impl Drop for ResultHold {
    fn drop(&mut self) {
        HOLDS.fetch_sub(1, Ordering::Relaxed);
        let ResultPaths { head, lease, paths, id, .. } = &*self.location;
        self.lease = None;
        if self.common.take().is_some() {
            let _ = imp::unlink(lease);
        }
        if self.head.is_none_or(|seen| !fs::metadata(head).is_ok_and(|now| imp::identity(head, &now) == seen))
        {
            results::sweep(paths, *id);
        }
    }
}

/// A head of a file or directory that this process has read.
pub(crate) struct KnownResult {
    location: Arc<ResultPaths>,
    pub(crate) facts: Facts,
    state: Mutex<CheckState>,
}

struct CheckState {
    /// The head's identity and time when it was read.
    stamp: (imp::Identity, u64),
    folders: Vec<(String, u64)>,
    /// Read when a check first needs it.
    list: Option<FileList>,
    /// The closest check that it has passed.
    passed: Option<Check>,
    checks: RateLimit,
    hold: Weak<ResultHold>,
}

impl KnownResult {
    /// `None` if the result is damaged or gone.
    pub(crate) fn hold(&self, check: Option<Check>) -> Result<Option<Arc<ResultHold>>> {
        let mut state = locked(&self.state);
        let hold = match state.hold.upgrade() {
            Some(hold) => hold,
            None => {
                let lease = Lease::acquire_unlisted(&self.location.lease)?;
                Arc::new(ResultHold::new(Arc::clone(&self.location), lease, Some(state.stamp.0)))
            }
        };
        state.hold = Arc::downgrade(&hold);
        let paths = self.facts.paths as usize;
        let wanted = check.unwrap_or(if paths <= FEW_PATHS { Check::Files } else { Check::Folders });
        let cost = if wanted == Check::Files { paths } else { state.folders.len() };
        let is_due = state.passed < Some(wanted) || state.checks.permits(cost);
        if is_due {
            state.checks.spend(cost);
        }
        let is_whole = self.passes(&mut state, if is_due { wanted } else { Check::Top })?;
        state.passed = state.passed.max(Some(wanted)).filter(|_| is_whole);
        Ok(is_whole.then_some(hold))
    }

    fn passes(&self, state: &mut CheckState, check: Check) -> Result<bool> {
        let ResultPaths { path: root, head, paths, id, generation, .. } = &*self.location;
        let folders =
            &state.folders[..state.folders.len().min(if check == Check::Top { 1 } else { usize::MAX })];
        let is_untouched = |(name, time): &(String, u64)| {
            let path = list::beneath(root, name.as_bytes());
            fs::symlink_metadata(&path).is_ok_and(|found| list::change_time(&path, &found) == *time)
        };
        if check != Check::Files && !folders.is_empty() && folders.iter().all(is_untouched) {
            return Ok(true);
        }
        if state.list.is_none() {
            let head = Head::read(head, *id)?.filter(|head| head.facts.header.generation == *generation);
            state.list = head.and_then(|head| checking::decode(head.payload()));
        }
        let Some(list) = &mut state.list else { return Ok(false) };
        let Some(is_retimed) = checking::check(list, root, check == Check::Files)? else { return Ok(false) };
        if is_retimed {
            let mut retimed = Facts::default();
            let encoded = checking::encode(list, &mut retimed);
            // Spares later processes the same reading.
            if let Ok(Some(_lock)) = FileLock::try_acquire(&paths.beside(*id, EntryPaths::LOCK)) {
                let _ = Head::amend(head, *id, *generation, &|facts, bytes| {
                    (*bytes, facts.paths, facts.folders) =
                        (encoded.clone(), retimed.paths, retimed.folders.clone());
                });
            }
            state.folders = retimed.folders;
        }
        Ok(true)
    }
}

/// The heads that this process has read, so that a repeated hit need not read and check them again.
#[derive(Default)]
pub(crate) struct KnownResults(Mutex<HashMap<EntryId, Arc<KnownResult>>>);

impl KnownResults {
    /// `None` unless there is a sound head.
    pub(crate) fn look(
        &self,
        paths: &EntryPaths,
        id: EntryId,
    ) -> Result<Option<(Arc<KnownResult>, Metadata)>> {
        let path = paths.head(id);
        let stamp = |metadata: &Metadata| (imp::identity(&path, metadata), head::modified(metadata));
        let known = locked(&self.0).get(&id).cloned();
        if let Some(known) = &known
            && let Ok(metadata) = fs::metadata(&path)
            && locked(&known.state).stamp == stamp(&metadata)
        {
            return Ok(Some((Arc::clone(known), metadata)));
        }
        let Some((facts, metadata)) = Facts::read(&path, id)? else { return Ok(None) };
        // Each use that is written down moves the time.
        if let Some(known) = known.filter(|known| known.facts == facts) {
            locked(&known.state).stamp = stamp(&metadata);
            return Ok(Some((known, metadata)));
        }
        let state = CheckState {
            stamp: stamp(&metadata),
            folders: facts.folders.clone(),
            list: None,
            passed: None,
            checks: RateLimit::new(),
            hold: Weak::new(),
        };
        let location = ResultPaths::new(paths, id, facts.header.generation);
        let known = Arc::new(KnownResult { location, facts, state: Mutex::new(state) });
        let mut all = locked(&self.0);
        if all.len() >= MAX_KNOWN {
            all.clear();
        }
        all.insert(id, Arc::clone(&known));
        Ok(Some((known, metadata)))
    }
}
