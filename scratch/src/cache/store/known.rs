//! The files and directories that this process has met, so that a repeated hit need not read and check them again.

use std::collections::HashMap;
use std::fs::{self, Metadata};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, SystemTime};

use super::{EntryId, EntryPaths, Head, Hold, Location, RateLimit, Summary, checking, head};
use crate::Result;
use crate::fs::lease::Lease;
use crate::fs::{imp, locked};
use crate::store::list::{self, FileList};

const MAX_KNOWN: usize = 1024;
/// Up to this many paths, the default is to check them all.
const FEW_PATHS: u64 = 64;
/// Repeated hits check about one path in this time, after a burst of so many.
const PACE: Duration = Duration::from_micros(200);
const BURST: u32 = 256;

/// What a process looks at in its first hit on a directory, to see that it is still whole.
///
/// Whatever looks changed is examined more closely, so a copy with other times is still a hit. It is hashed once more
/// for that. A read-only image cannot note that it was, so give large files there [`Folders`](Self::Folders).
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

pub(crate) struct KnownResult {
    location: Arc<Location>,
    pub(crate) summary: Summary,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The head's identity and time when it was read.
    stamp: Option<(imp::Identity, u64)>,
    /// As in the summary, but with the times that a check has found harmless.
    folders: Vec<(String, u64)>,
    /// A long one is read when a check first needs it.
    list: Option<FileList>,
    /// The closest check that it has passed.
    passed: Option<Check>,
    checks: RateLimit,
    hold: Weak<Hold>,
}

impl KnownResult {
    /// `None` if the result is damaged or gone.
    pub(crate) fn hold(&self, check: Option<Check>, now: SystemTime) -> Result<Option<Arc<Hold>>> {
        let mut state = locked(&self.state);
        let hold = match state.hold.upgrade() {
            Some(hold) => hold,
            None => {
                let (lease, head) = (Lease::acquire_unlisted(&self.location.lease)?, state.stamp.unzip().0);
                Arc::new(Hold { location: Arc::clone(&self.location), lease, common: None, head })
            }
        };
        state.hold = Arc::downgrade(&hold);
        let paths = self.summary.count;
        let wanted = check.unwrap_or(if paths <= FEW_PATHS { Check::Files } else { Check::Folders });
        let cost = if wanted == Check::Files { paths as u32 } else { state.folders.len() as u32 }.max(1);
        let is_due = state.checks.permits(BURST.div_ceil(cost).into(), PACE * cost.max(BURST), now);
        let check = if is_due || state.passed < Some(wanted) { wanted } else { Check::Top };
        let is_whole = self.passes(&mut state, check)?;
        state.passed = state.passed.max(Some(wanted)).filter(|_| is_whole);
        Ok(is_whole.then_some(hold))
    }

    fn passes(&self, state: &mut State, check: Check) -> Result<bool> {
        let Location { path: root, head, paths, id, generation, .. } = &*self.location;
        let is_untouched = |(name, time): &(String, u64)| {
            let path = list::beneath(root, name.as_bytes());
            fs::symlink_metadata(&path).is_ok_and(|found| list::change_time(&path, &found) == *time)
        };
        let mut folders = state.folders.iter().take(if check == Check::Top { 1 } else { usize::MAX });
        if check != Check::Files && !state.folders.is_empty() && folders.all(is_untouched) {
            return Ok(true);
        }
        if state.list.is_none() {
            let head = Head::read(head, *id)?.filter(|head| head.summary.header.generation == *generation);
            state.list = head.and_then(|head| checking::decode(head.payload()));
        }
        let Some(list) = &mut state.list else { return Ok(false) };
        let Some(is_retimed) = checking::check(list, root, check == Check::Files)? else { return Ok(false) };
        if is_retimed {
            state.folders = checking::folders(list);
            // This spares later processes the same reading.
            Head::amend(paths, *id, *generation, &|it| it.bytes = checking::encode(list, &mut it.summary));
        }
        Ok(true)
    }
}

/// An entry's result, with the metadata of its head.
type Current = (Arc<KnownResult>, Metadata);

#[derive(Default)]
pub(crate) struct KnownResults(Mutex<HashMap<EntryId, Arc<KnownResult>>>);

impl KnownResults {
    /// What the last [`look`](Self::look) found.
    pub(crate) fn get(&self, id: EntryId) -> Option<Arc<KnownResult>> {
        locked(&self.0).get(&id).cloned()
    }

    /// `None` unless there is a sound head.
    pub(crate) fn look(&self, paths: &EntryPaths, id: EntryId) -> Result<Option<Current>> {
        let (path, known) = (paths.head(id), self.get(id));
        let stamp = |metadata: &Metadata| Some((imp::identity(&path, metadata), head::modified(metadata)));
        if let Some(known) = &known
            && let Ok(metadata) = fs::metadata(&path)
            && locked(&known.state).stamp == stamp(&metadata)
        {
            return Ok(Some((Arc::clone(known), metadata)));
        }
        let Some(head) = Head::skim(&path, id)? else { return Ok(None) };
        // Each use that is written down moves the time, and changes nothing else.
        let known = known.filter(|known| known.summary == head.summary).unwrap_or_else(|| {
            let list = head.summary.header.has_files().then(|| checking::decode(head.payload())).flatten();
            let state = Mutex::new(State { folders: head.summary.folders.clone(), list, ..State::default() });
            let location = Location::new(paths, id, head.summary.header.generation);
            Arc::new(KnownResult { location, summary: head.summary.clone(), state })
        });
        locked(&known.state).stamp = stamp(&head.metadata);
        let mut all = locked(&self.0);
        if all.len() >= MAX_KNOWN {
            all.clear();
        }
        all.insert(id, Arc::clone(&known));
        Ok(Some((known, head.metadata)))
    }
}
