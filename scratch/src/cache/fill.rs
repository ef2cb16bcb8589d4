//! One fill, from its start to its stored result.

use std::ops::ControlFlow::{self, Break, Continue};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::code::Code;
use super::mapped_bytes::MappedBytes;
use super::request::{Accept, Body, Describe, Look, Provenance, Request, Result};
use super::store::{FillLock, Header, PendingHead, RunningFill, Stamps, Summary, eviction, head};
use super::{adopted, link, tidying, waiting};
use crate::context::reads::{HAS_USED_AN_OVERRIDE, Recording};
use crate::fs::lock::HeldHere;
use crate::{Error, ErrorKind};

/// A result that will do, or else the fill to run.
pub(super) type Start<R> = ControlFlow<R, Box<Fill>>;

/// Looks, unless the caller has, and waits. Where the space cannot be used, that is done again in its stand-in.
pub(super) async fn start<R>(request: &Arc<Request>, look: Look<R>) -> Result<Start<R>> {
    let error = match start_in_its_space(Arc::clone(request), look).await {
        Err(error) if request.batch.is_none() => error,
        started => return started,
    };
    start_in_its_space(request.moved_to(request.space.elsewhere(error)?).into(), look).await
}

async fn start_in_its_space<R>(request: Arc<Request>, look: Look<R>) -> Result<Start<R>> {
    if request.turned_down.get().is_none()
        && let Some(result) = look(&request, Accept::Fresh)?
    {
        return Ok(Break(result));
    }
    // Under `SCRATCH_REFRESH`, the threads of one process still share a fill.
    let overtakes = request.options.is_refresh
        || (request.is_process_refreshing() && !FillLock::is_taken_here(request.paths(), request.id));
    match waiting::wait(&request, overtakes, look).await? {
        Break(result) => Ok(Break(result)),
        Continue(lock) => Fill::begin(request, lock, overtakes).map(Continue),
    }
}

pub(super) struct Fill {
    pub(super) request: Arc<Request>,
    /// What its head will say.
    pub(super) summary: Summary,
    /// `None` in a batch, if the depot cannot take the result, and once the fill has ended.
    pub(super) pending: Option<PendingHead>,
    preferences: Recording,
    pub(super) progress: Progress,
}

#[derive(Default)]
pub(super) struct Progress {
    /// The lengths and times of the inputs at the start.
    input_times: u128,
    /// It is a `refresh` or a `put`. The fills that were running at its start must not publish after it.
    overtakes: bool,
    overtaken: Vec<RunningFill>,
    pub(super) is_fetched: bool,
    /// Its inputs changed under it, so its result is stale at once.
    is_outdated: bool,
    pub(super) is_stored: bool,
}

type Decodes = fn(&MappedBytes) -> bool;

impl Fill {
    /// A fill whose result is only returned.
    pub(super) fn unstored(request: Arc<Request>) -> Box<Self> {
        let Request { wanted, options, .. } = &*request;
        let summary = Summary {
            header: Header::new(wanted.tag),
            build: wanted.program.build,
            exact_type: wanted.exact_type,
            code: wanted.code,
            program: if options.version == Code::Build { wanted.program.place as u64 } else { 0 },
            keep_for: options.keep_for.map(head::length_of),
            origin: request.dependencies.origin(),
            label: options.label.clone(),
            ..Summary::default()
        };
        let (preferences, progress) = (Recording::begin(), Progress::default());
        Box::new(Self { request, summary, pending: None, preferences, progress })
    }

    fn begin(request: Arc<Request>, lock: FillLock, overtakes: bool) -> Result<Box<Self>> {
        let mut fill = Self::unstored(request);
        let Self { request, summary: Summary { header, stamps, .. }, pending, progress, .. } = &mut *fill;
        progress.overtakes = overtakes;
        if let Some(batch) = &request.batch {
            batch.lock().fills.push((request.id, header.generation));
        } else {
            let (store, id) = (request.store(), request.id);
            progress.overtaken = if overtakes { RunningFill::all(&store.paths, id)? } else { Vec::new() };
            *pending = Some(PendingHead::new(store, id, *header, lock)?);
        }
        (*stamps, progress.input_times) = request.dependencies.stamp(head::time_of(header.made))?;
        Ok(fill)
    }

    pub(super) fn provenance(&self) -> Provenance {
        let made_at = head::time_of(self.summary.header.made);
        Provenance { made_at, is_stale: false, was_filled: !self.progress.is_fetched }
    }

    /// Asks the shared store, if there is one to ask, for `files` or for the bytes of a value. If `decodes` accepts those,
    /// they are stored as if they had been made here, at their own time.
    pub(super) async fn fetch(&mut self, files: Option<PathBuf>, decodes: Decodes) -> Option<MappedBytes> {
        let remote = self.request.options.remote.filter(|_| self.pending.is_some())?;
        let (request, mut summary) = (Arc::clone(&self.request), Box::new(self.summary.clone()));
        let fetch = move || Some((remote.fetch(&request, &mut summary, files.as_deref())?.into(), summary));
        let (bytes, summary) = self.request.offload(fetch).await?;
        if !decodes(&bytes) {
            log::warn!("the shared copy of {} was made as another type, and is not used", self.request);
            return None;
        }
        (self.summary, self.progress.is_fetched) = (*summary, true);
        Some(bytes)
    }

    /// Runs the caller's closure such that calls inside it know which lock not to wait for.
    pub(super) async fn run<F: Future>(&self, make: impl FnOnce() -> F) -> F::Output {
        let lock = self.pending.as_ref().map(|_| self.request.paths().lock(self.request.id));
        let mut made = std::pin::pin!(async { make().await });
        let poll = |task: &mut std::task::Context<'_>| {
            let _here = lock.as_deref().map(HeldHere::new);
            made.as_mut().poll(task)
        };
        std::future::poll_fn(poll).await
    }

    /// Notes the caller's `error` while the lock is held, so that those who wait find it. Gives the older result if it may.
    pub(super) fn fail<R, E>(&self, error: E, describe: Describe<E>, look: Look<R>) -> Result<R, E> {
        waiting::note_failure(&self.request, (head::now(), self.progress.input_times));
        self.request.or_older(error, describe, look)
    }

    /// The space's limit with a head of these `bytes` in it. Fails if that would evict all the others, and then itself.
    pub(super) fn limit(&self, bytes: &[u8]) -> Result<Option<u64>> {
        let (options, size) = (&self.request.options, self.summary.header.size(bytes.len() as u64));
        let Some(limit) = options.limit.filter(|_| self.pending.is_some()) else { return Ok(None) };
        if size <= limit || options.room_for > 0 {
            return Ok(Some(limit.max(size * options.room_for)));
        }
        let problem = format!("it takes {size} bytes of disk, more than the space's limit of {limit}");
        Err(Error::new(ErrorKind::Io, problem))
    }

    /// Stores the result, unless this fill was overtaken. `bytes` are room for the header, and then the payload.
    pub(super) fn publish(&mut self, bytes: &mut Vec<u8>) -> Result<()> {
        let limit = self.limit(bytes)?;
        let Self { request, summary, pending, preferences, progress } = self;
        summary.preferences = preferences.so_far();
        if !request.dependencies.held_still(summary.stamps, progress.input_times, request.called) {
            summary.stamps = Stamps { digest: !summary.stamps.digest, ..Stamps::default() };
            progress.is_outdated = true;
        }
        let (overtakes, overtaken) = (progress.overtakes, &progress.overtaken);
        progress.is_stored =
            summary.with_head(request.id, bytes, |head| match (&request.batch, pending) {
                (Some(batch), _) => Ok(batch.lock().publish(request.id, summary, head, overtakes)),
                (None, Some(pending)) => {
                    pending.overtake(overtaken).and_then(|()| pending.publish(head, limit))
                }
                (None, None) => Ok(false),
            })?;
        Ok(())
    }

    /// Gives up the lock, for a call that returns what it made.
    pub(super) fn end(&mut self) -> Result<()> {
        let (Some(pending), request) = (self.pending.take(), &*self.request) else { return Ok(()) };
        if self.progress.is_stored {
            adopted::end(request, true)?;
        } else if self.progress.overtakes {
            // A refresh that stored nothing has still succeeded, so nothing older may stay, or come later.
            pending.overtake(&self.progress.overtaken)?;
            let call = head::nanoseconds(request.called)..=head::now();
            eviction::remove_if(request.paths(), request.id, &|it| Ok(!call.contains(&it.header.made)))?;
        }
        // Before the older files go, so that the link never dangles.
        link::follow(request)?;
        drop(pending);
        if self.progress.is_stored {
            let is_new_build = request.wanted.program.is_new;
            tidying::after_fill(&request.space, &request.context, request.id, &self.summary, is_new_build);
        }
        Ok(())
    }

    /// Sends a result that was made and stored here to the shared store, if there is one.
    pub(super) fn upload(&self, body: Body<'_>) {
        let Progress { is_stored, is_fetched, is_outdated, overtakes, .. } = self.progress;
        let Some(remote) = self.request.options.remote.filter(|_| is_stored && !is_fetched) else { return };
        let obstacle = if is_outdated {
            "its inputs changed during the fill"
        } else if HAS_USED_AN_OVERRIDE.load(Ordering::Relaxed) {
            "this process has used an override of an artifact"
        } else if !self.summary.preferences.is_empty() {
            "a preference was read during its fill; read it before, and give it to `depends_on`"
        } else {
            return remote.upload(&self.request, &self.summary, body, overtakes);
        };
        log::warn!("{} is not uploaded: {obstacle}", self.request);
    }
}

impl Drop for Fill {
    fn drop(&mut self) {
        if let Some(batch) = &self.request.batch {
            batch.lock().fills.retain(|(_, generation)| *generation != self.summary.header.generation);
        }
    }
}
