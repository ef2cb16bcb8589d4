//! Holding the file or directory of an entry, and knowing cheaply that it is still whole.

use std::collections::HashMap;
use std::fs::{self, Metadata};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use super::file_list::FileList;
use super::head::{self, Head, Header};
use super::rate_limit::RateLimit;
use super::results;
use crate::Result;
use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::fs::imp;
use crate::fs::lease::Lease;

const MAX_KNOWN: usize = 1024;

/// Where one fill's result lies.
pub(crate) struct ResultPaths {
    pub(crate) path: PathBuf,
    lease: PathBuf,
    head: PathBuf,
    paths: EntryPaths,
    id: EntryId,
    generation: u64,
}

impl ResultPaths {
    pub(crate) fn new(paths: &EntryPaths, id: EntryId, generation: u64) -> Arc<Self> {
        let (path, lease) = (paths.result(id, generation), paths.result_lease(id, generation));
        Arc::new(Self { path, lease, head: paths.head(id), paths: paths.clone(), id, generation })
    }
}

/// Keeps a result as it is. If it has been replaced by then, the last holder to leave removes it.
pub(crate) struct ResultHold {
    pub(crate) location: Arc<ResultPaths>,
    lease: Option<Arc<Lease>>,
    /// The head that named this result. `None` for one in the making.
    head: Option<imp::Identity>,
}

impl ResultHold {
    pub(crate) fn for_fill(location: Arc<ResultPaths>) -> Result<Self> {
        Ok(Self { lease: Some(Lease::acquire(&location.lease)?), location, head: None })
    }

    pub(crate) fn note_published(&mut self) {
        let is_named = |(header, _): &(Header, Metadata)| header.generation == self.location.generation;
        let head = Header::peek(&self.location.head).ok().flatten().filter(is_named);
        self.head = head.map(|(_, metadata)| imp::identity(&metadata));
    }
}

impl Drop for ResultHold {
    fn drop(&mut self) {
        self.lease = None;
        let ResultPaths { head, paths, id, .. } = &*self.location;
        if self.head.is_none_or(|seen| !fs::metadata(head).is_ok_and(|now| imp::identity(&now) == seen)) {
            results::sweep(paths, *id);
        }
    }
}

/// A head of a file or directory that this process has read.
pub(crate) struct KnownResult {
    location: Arc<ResultPaths>,
    state: Mutex<CheckState>,
}

struct CheckState {
    header: Header,
    /// The head's identity and time when it was read.
    stamp: (imp::Identity, u64),
    contents: FileList,
    is_checked: bool,
    checks: RateLimit,
    hold: Weak<ResultHold>,
}

impl KnownResult {
    /// `None` if the result is damaged or gone.
    pub(crate) fn hold(&self) -> Result<Option<Arc<ResultHold>>> {
        let mut state = locked(&self.state);
        let hold = match state.hold.upgrade() {
            Some(hold) => hold,
            None => Arc::new(ResultHold {
                lease: Lease::acquire_unlisted(&self.location.lease)?,
                location: Arc::clone(&self.location),
                head: Some(state.stamp.0),
            }),
        };
        state.hold = Arc::downgrade(&hold);
        let (root, paths) = (&self.location.path, state.contents.len());
        if !state.is_checked || state.checks.permits(paths) || !state.contents.spot_check(root) {
            state.checks.spend(paths);
            state.is_checked = false;
            state.is_checked = state.contents.check_all(root)?;
        }
        Ok(state.is_checked.then_some(hold))
    }
}

/// The heads that this process has read, so that a repeated hit need not read its list of files again.
#[derive(Default)]
pub(crate) struct KnownResults(Mutex<HashMap<EntryId, Arc<KnownResult>>>);

impl KnownResults {
    /// `None` unless there is a sound head with this tag.
    pub(crate) fn look(
        &self,
        paths: &EntryPaths,
        id: EntryId,
        tag: u64,
    ) -> Result<Option<(Header, Metadata, Arc<KnownResult>)>> {
        let stamp = |metadata: &Metadata| (imp::identity(metadata), head::modified(metadata));
        let known = locked(&self.0).get(&id).cloned();
        if let Some(known) = &known
            && let Ok(metadata) = fs::metadata(&known.location.head)
            && let state = locked(&known.state)
            && state.stamp == stamp(&metadata)
            && state.header.tag == tag
        {
            return Ok(Some((state.header, metadata, Arc::clone(known))));
        }
        // Each use that is written down moves the time, and the list of files may be long.
        if let Some(known) = known
            && let Some((header, metadata)) = Header::peek(&known.location.head)?
            && let mut state = locked(&known.state)
            && (state.header == header && header.tag == tag)
        {
            state.stamp = stamp(&metadata);
            return Ok(Some((header, metadata, Arc::clone(&known))));
        }
        let Some(head) = Head::read(&paths.head(id), id)?.filter(|head| head.header.tag == tag) else {
            return Ok(None);
        };
        let (header, stamp) = (head.header, stamp(&head.metadata));
        let Some(contents) = FileList::decode(head.payload()) else { return Ok(None) };
        let state = CheckState {
            header,
            stamp,
            contents,
            is_checked: false,
            checks: RateLimit::new(),
            hold: Weak::new(),
        };
        let known = Arc::new(KnownResult {
            location: ResultPaths::new(paths, id, header.generation),
            state: Mutex::new(state),
        });
        let mut all = locked(&self.0);
        if all.len() >= MAX_KNOWN {
            all.clear();
        }
        all.insert(id, Arc::clone(&known));
        Ok(Some((header, head.metadata, known)))
    }
}

pub(super) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
