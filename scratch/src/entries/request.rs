//! From a key to a result: look, wait for the turn, look again, fill, publish.

use std::fmt::Display;
use std::future::{Future, poll_fn};
use std::path::PathBuf;
use std::pin::pin;
use std::task::{Poll, Waker};
use std::time::{Duration, SystemTime};

use serde_core::Serialize;
use serde_core::de::DeserializeOwned;

use super::codec;
use super::entry::Entry;
use super::inputs::{Comparison, Dependencies};
use super::store::entry_lock::{self, EntryLock};
use super::store::file_list::FileList;
use super::store::head::{self, Head, Header, InputStamp};
use super::store::holding::{ResultHold, ResultPaths};
use super::store::state::EntryStore;
use super::store::{eviction, results};
use super::suspended::{self, Suspended};
use crate::context::layout::entries::EntryId;
use crate::error::IoContext;
use crate::fs::lock::{FileLock, HeldHere};
use crate::fs::{directory, durable};
use crate::{Error, Result, Space};

/// Clocks that share a depot may disagree by this much. A result from further ahead has no known age.
const MAX_SKEW: Duration = Duration::from_secs(60);

pub(crate) struct Request {
    pub(crate) space: Space,
    pub(crate) id: EntryId,
    /// Stands for the code that makes the result, if that is known.
    pub(crate) code: u64,
    pub(crate) dependencies: Dependencies,
    pub(crate) max_age: Option<Duration>,
    pub(crate) limit: Option<u64>,
    pub(crate) is_refresh: bool,
    pub(crate) is_stale_on_error: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum WaitMode {
    Block,
    Yield,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ResultKind {
    Directory = 1,
    File = 2,
}

/// Which stored result will do.
#[derive(Clone, Copy)]
pub(crate) enum Accept {
    Fresh,
    /// Also one of any age but this generation: another made it while this call waited.
    NewerThan(Option<u64>),
    Any,
}

pub(crate) enum Lookup<T> {
    Hit(T),
    /// With the generation that would not do, if there is one.
    Miss(Option<u64>),
}

pub(crate) enum Turn<T> {
    Ready(T),
    Fill(Filling),
}

pub(crate) struct Filling {
    claim: EntryLock,
    claim_path: PathBuf,
    inputs: InputStamp,
    is_replacing: bool,
    generation: u64,
}

impl Filling {
    /// Gives up the turn, and keeps what [`Request::retake_turn`] needs.
    pub(crate) fn give_up(self) -> InputStamp {
        self.inputs
    }

    /// Runs the caller's fill such that a call for the same entry inside it is refused.
    pub(crate) async fn run<F: Future>(&self, fill: impl FnOnce() -> F) -> F::Output {
        let mut fill = pin!(async { fill().await });
        let mut suspended = None;
        poll_fn(|task| {
            suspended = None;
            let _here = HeldHere::new(&self.claim_path);
            let poll = fill.as_mut().poll(task);
            suspended = poll.is_pending().then(|| Suspended::here(&self.claim_path, task.waker()));
            poll
        })
        .await
    }
}

/// With [`WaitMode::Block`] and a fill that is not async, nothing is ever pending.
pub(crate) fn at_once<T>(future: impl Future<Output = T>) -> T {
    match pin!(future).poll(&mut std::task::Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => result,
        Poll::Pending => unreachable!("a blocking call has nothing to await"),
    }
}

impl Request {
    #[inline]
    pub(crate) fn store(&self) -> &EntryStore {
        self.space.entries_state(EntryStore::of)
    }

    #[inline]
    pub(crate) fn look_for_value<T: DeserializeOwned>(&self, accept: Accept) -> Result<Lookup<T>> {
        let store = self.store();
        let Some(head) = Head::read(&store.paths.head(self.id), self.id)? else {
            return Ok(Lookup::Miss(None));
        };
        let now = SystemTime::now();
        if head.header.tag == self.code ^ codec::type_tag::<T>()
            && self.accepts(&head.header, accept, now)?
            && let Ok(value) = codec::decode(head.payload())
        {
            store.note_use(self.id, &head.metadata, head.file.as_ref(), now);
            return Ok(Lookup::Hit(value));
        }
        Ok(Lookup::Miss(Some(head.header.generation)))
    }

    pub(crate) fn look_for_files(&self, form: ResultKind, accept: Accept) -> Result<Lookup<Entry>> {
        let store = self.store();
        let mut damaged = None;
        // A result that is gone may only have been replaced this moment.
        while let Some((header, head, known)) = store.known.look(&store.paths, self.id, form as u64)? {
            let now = SystemTime::now();
            if damaged == Some(header.generation) || !self.accepts(&header, accept, now)? {
                return Ok(Lookup::Miss(Some(header.generation)));
            }
            if let Some(hold) = known.hold()? {
                store.note_use(self.id, &head, None, now);
                let is_stale = matches!(accept, Accept::Any);
                return Ok(Lookup::Hit(Entry { hold, is_stale, _space: self.space.clone() }));
            }
            damaged = Some(header.generation);
        }
        Ok(Lookup::Miss(None))
    }

    fn accepts(&self, header: &Header, accept: Accept, now: SystemTime) -> Result<bool> {
        let is_young = |max_age| match now.duration_since(head::time_of(header.made)) {
            Ok(age) => age < max_age,
            Err(ahead) => ahead.duration() < max_age.min(MAX_SKEW),
        };
        match accept {
            Accept::Any => return Ok(true),
            Accept::NewerThan(seen) if seen != Some(header.generation) => {}
            _ if self.is_refresh || !self.max_age.is_none_or(is_young) => return Ok(false),
            _ => {}
        }
        Ok(match self.dependencies.compare(&header.inputs)? {
            Comparison::Changed => false,
            Comparison::Same => true,
            Comparison::Settled => {
                let _ = self.note_settled(header).inspect_err(|error| log::debug!("{error}"));
                true
            }
        })
    }

    /// Spares later hits the reading of the inputs' contents.
    fn note_settled(&self, header: &Header) -> Result<()> {
        let store = self.store();
        if let Some(claim) = EntryLock::try_take(&store.paths, self.id)?
            && let Some(mut head) =
                Head::read(&store.paths.head(self.id), self.id)?.filter(|head| head.header == *header)
        {
            let inputs = InputStamp { digest: header.inputs.digest, ..InputStamp::default() };
            claim.publish(store, &Header { inputs, ..*header }, &mut head.bytes, None)?;
        }
        Ok(())
    }

    /// After a miss: waits for whoever is filling the entry, and takes their result or the turn to fill it.
    pub(crate) async fn take_turn<T>(
        &self,
        wait: WaitMode,
        seen: Option<u64>,
        look: impl Fn(Accept) -> Result<Lookup<T>>,
    ) -> Result<Turn<T>> {
        let claim_path = EntryLock::path(&self.store().paths, self.id);
        let lock = match wait {
            WaitMode::Block => suspended::refuse_if_stuck(&claim_path, &self)
                .and_then(|()| FileLock::acquire(&claim_path, &self, None)),
            WaitMode::Yield => FileLock::acquire_async(&claim_path, &self.space).await,
        };
        let claim = EntryLock::new(lock.map_err(Error::in_depot)?, self.id);
        let is_replacing = match look(Accept::NewerThan(seen))? {
            Lookup::Hit(result) => return Ok(Turn::Ready(result)),
            Lookup::Miss(older) => older.is_some(),
        };
        let inputs = self.dependencies.stamp()?;
        Ok(Turn::Fill(Filling {
            claim,
            claim_path,
            inputs,
            is_replacing,
            generation: directory::unique_number(),
        }))
    }

    /// The turn to store what was made from `inputs` without one. `None` if another has it.
    pub(crate) fn retake_turn(&self, inputs: InputStamp) -> Result<Option<Filling>> {
        let paths = &self.store().paths;
        let (claim_path, generation) = (EntryLock::path(paths, self.id), directory::unique_number());
        let claim = EntryLock::try_take(paths, self.id)?;
        Ok(claim.map(|claim| Filling { claim, claim_path, inputs, is_replacing: false, generation }))
    }

    /// The older result to return in place of `failure`, if the caller wants that and there is one.
    pub(crate) fn fall_back<T>(
        &self,
        failure: &dyn Display,
        look: impl Fn(Accept) -> Result<Lookup<T>>,
    ) -> Option<T> {
        let Some(Ok(Lookup::Hit(older))) = self.is_stale_on_error.then(|| look(Accept::Any)) else {
            return None;
        };
        log::warn!(
            "cannot refresh {self}, so its older result is used: {}",
            scratch_manifest::printable(&failure.to_string())
        );
        Some(older)
    }

    pub(crate) fn store_value<T: Serialize + DeserializeOwned>(
        &self,
        filling: Filling,
        value: &T,
    ) -> Result<()> {
        self.store_bytes(filling, codec::type_tag::<T>(), codec::encode(value)?)
    }

    fn store_bytes(&self, filling: Filling, type_tag: u64, mut bytes: Vec<u8>) -> Result<()> {
        let paths = &self.store().paths;
        if let Some(limit) = self.limit.filter(|limit| bytes.len() as u64 > *limit) {
            // Storing it would evict all the others, and then itself.
            log::warn!(
                "{self} is not stored: its {} bytes are more than the space's limit of {limit}",
                bytes.len()
            );
            return eviction::forget(paths, self.id);
        }
        self.publish(filling, self.code ^ type_tag, 0, &mut bytes)
    }

    /// A new place beside the old result, which stays as it is.
    pub(crate) fn make_room(&self, filling: &Filling, form: ResultKind) -> Result<ResultHold> {
        let paths = &self.store().paths;
        results::sweep(paths, self.id);
        let hold = ResultHold::for_fill(ResultPaths::new(paths, self.id, filling.generation))
            .map_err(Error::in_depot)?;
        if form == ResultKind::Directory {
            let path = &hold.location.path;
            directory::create(path).cannot("create", path).map_err(Error::in_depot)?;
        }
        Ok(hold)
    }

    pub(crate) fn store_files(
        &self,
        filling: Filling,
        mut hold: ResultHold,
        form: ResultKind,
    ) -> Result<Entry> {
        let path = &hold.location.path;
        entry_lock::check_made(path, form == ResultKind::Directory)?;
        let (contents, file_bytes) = FileList::of(path)?;
        // Only a head is checked whole at each hit, so these must be on disk before it names them.
        let synced = if form == ResultKind::Directory { durable::tree(path) } else { durable::file(path) };
        synced.cannot("sync", path)?;
        self.publish(filling, form as u64, file_bytes, &mut contents.encode())?;
        hold.note_published();
        Ok(Entry { hold: hold.into(), is_stale: false, _space: self.space.clone() })
    }

    fn publish(&self, filling: Filling, tag: u64, file_bytes: u64, bytes: &mut [u8]) -> Result<()> {
        let Filling { claim, inputs, generation, is_replacing, .. } = filling;
        let inputs = self.dependencies.after_fill(inputs);
        let store = self.store();
        let header =
            Header { tag, generation, made: head::nanoseconds(SystemTime::now()), file_bytes, inputs };
        claim.publish(store, &header, bytes, self.limit)?;
        // A damaged head may have had files too. Only a new value is spared the look.
        if is_replacing || file_bytes > 0 {
            results::sweep(&store.paths, self.id);
        }
        if store.may_be_time_to_collect() {
            self.space.collect_if_due();
        }
        Ok(())
    }
}

/// The key may hold a secret, so only its hash is ever shown.
impl Display for Request {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the entry {:032x} of {}", self.id.0, self.space.display())
    }
}
