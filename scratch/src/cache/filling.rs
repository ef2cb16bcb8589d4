//! One fill, from its start to its stored result.

use std::future::poll_fn;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::SystemTime;

use super::cached::Provenance;
use super::code::Code;
use super::records::RecordFill;
use super::request::{Accept, Lookup, Request};
use super::store::head::{self, Facts, Header, Stamps};
use super::store::order::RunningFills;
use super::store::pending::Pending;
use super::store::turn::Turn;
use super::store::{eviction, failures};
use super::tidying;
use super::waiting::{self, WaitMode};
use crate::context::reads::{HAS_USED_AN_OVERRIDE, Recording};
use crate::fs::directory;
use crate::fs::lock::HeldHere;
use crate::{Error, ErrorKind, Result};

/// After a miss: another's result, or the fill to run. `seen` is the generation that the first look turned down.
pub(super) async fn start<R>(
    request: &Arc<Request>,
    tag: u64,
    mode: WaitMode,
    seen: Result<Option<u64>>,
    look: impl Fn(&Request, Accept) -> Result<Lookup<R>>,
) -> Result<ControlFlow<R, Box<Filling>>> {
    let error = match async { start_in_its_space(request, tag, mode, seen?, &look).await }.await {
        Err(error) if request.batch.is_none() => error,
        started => return started,
    };
    let moved = Arc::new(request.moved_to(request.space.elsewhere(error)?));
    start_in_its_space(&moved, tag, mode, None, &look).await
}

async fn start_in_its_space<R>(
    request: &Arc<Request>,
    tag: u64,
    mode: WaitMode,
    seen: Option<u64>,
    look: impl Fn(&Request, Accept) -> Result<Lookup<R>>,
) -> Result<ControlFlow<R, Box<Filling>>> {
    // Under `SCRATCH_REFRESH`, the threads of one process still share a fill.
    let is_refresh = request.options.is_refresh
        || (request.is_process_refreshing() && !Turn::is_taken_here(&request.store().paths, request.id));
    Ok(match waiting::wait(request, mode, seen, is_refresh, |accept| look(request, accept)).await? {
        ControlFlow::Break(result) => ControlFlow::Break(result),
        ControlFlow::Continue(turn) => ControlFlow::Continue(Filling::begin(request, tag, turn, is_refresh)?),
    })
}

pub(super) enum Destination {
    Space(Pending),
    Batch(RecordFill),
    /// The depot cannot take the result, or the fill has ended.
    Nowhere,
}

pub(super) struct Filling {
    pub(super) request: Arc<Request>,
    pub(super) destination: Destination,
    /// What its head will say.
    pub(super) facts: Facts,
    /// The lengths and times of the inputs at its start.
    input_times: u128,
    preferences: Recording,
    /// The fills that a `refresh` or a `put` has to do away with.
    overtaken: Option<RunningFills>,
    /// `None` until it has tried to store, and if that failed.
    pub(super) outcome: Option<Outcome>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    Stored,
    /// Stored as stale, since its inputs changed under the fill.
    Outdated,
    Overtaken,
    /// With the disk that it would take.
    TooLarge(u64),
}

impl Filling {
    /// A fill whose result is only returned.
    pub(super) fn unstored(request: &Arc<Request>, tag: u64) -> Box<Self> {
        let (generation, made) = (directory::unique_number(), head::nanoseconds(SystemTime::now()));
        let facts = Facts {
            header: Header { tag, generation, made, file_bytes: 0 },
            build: request.program.build,
            code: request.code,
            program: if request.options.version == Code::Build { request.program.place as u64 } else { 0 },
            keep_for: request.options.keep_for.map(head::length_of),
            origin: request.dependencies.origin(),
            label: request.options.label.clone(),
            ..Facts::default()
        };
        let (request, destination, preferences) =
            (Arc::clone(request), Destination::Nowhere, Recording::begin());
        Box::new(Self {
            request,
            destination,
            facts,
            input_times: 0,
            preferences,
            overtaken: None,
            outcome: None,
        })
    }

    pub(super) fn begin(request: &Arc<Request>, tag: u64, turn: Turn, overtakes: bool) -> Result<Box<Self>> {
        let (store, mut filling) = (request.store(), Self::unstored(request, tag));
        filling.destination = match &request.batch {
            Some(batch) => Destination::Batch(batch.begin_fill(request.id, overtakes)),
            None => {
                filling.overtaken =
                    overtakes.then(|| RunningFills::now(&store.paths, request.id)).transpose()?;
                Destination::Space(Pending::begin(store, request.id, filling.facts.header, turn)?)
            }
        };
        (filling.facts.stamps, filling.input_times) = request.dependencies.stamp(filling.began())?;
        Ok(filling)
    }

    /// A result is as old as this.
    fn began(&self) -> SystemTime {
        head::time_of(self.facts.header.made)
    }

    pub(super) fn provenance(&self, was_filled: bool) -> Provenance {
        Provenance { made_at: self.began(), is_stale: false, was_filled }
    }

    /// What calls inside the fill must not wait for.
    pub(super) fn lock_path(&self) -> Option<PathBuf> {
        matches!(self.destination, Destination::Space(_)).then(|| self.request.lock_path())
    }

    /// Runs the caller's fill such that calls inside it know where they are.
    pub(super) async fn run<F: Future>(&self, fill: impl FnOnce() -> F) -> F::Output {
        let lock = self.lock_path();
        let mut fill = pin!(async { fill().await });
        poll_fn(|task| {
            let _here = lock.as_deref().map(HeldHere::new);
            fill.as_mut().poll(task)
        })
        .await
    }

    /// Before the turn is given up, so that those who wait for it find the failure.
    pub(super) fn note_failure(&self) {
        let (request, failure) = (&self.request, (head::nanoseconds(SystemTime::now()), self.input_times));
        match &request.batch {
            Some(batch) => batch.amend(request.id, None, &|facts| facts.failure = Some(failure)),
            None => failures::note(&request.store().paths, request.id, failure),
        }
    }

    /// `bytes` have room for the header, and get it.
    pub(super) fn publish(&mut self, bytes: &mut Vec<u8>) -> Result<()> {
        let (request, facts) = (&*self.request, &mut self.facts);
        facts.preferences = self.preferences.so_far();
        let held_still = request.dependencies.held_still(facts.stamps, self.input_times, request.called);
        if !held_still {
            facts.stamps = Stamps { digest: !facts.stamps.digest, ..Stamps::default() };
        }
        let size = facts.header.size(bytes.len() as u64);
        let limit = request.options.limit.map(|limit| limit.max(size * request.options.room_for));
        let stored = if held_still { Outcome::Stored } else { Outcome::Outdated };
        let unless_overtaken = |is_stored| if is_stored { stored } else { Outcome::Overtaken };
        self.outcome = match &mut self.destination {
            Destination::Nowhere => None,
            Destination::Batch(fill) => Some(unless_overtaken(fill.publish(facts, std::mem::take(bytes)))),
            // Storing it would evict all the others, and then itself.
            Destination::Space(_) if limit.is_some_and(|limit| size > limit) => Some(Outcome::TooLarge(size)),
            Destination::Space(pending) => {
                Some(unless_overtaken(pending.publish(facts, bytes, self.overtaken.as_mut(), limit)?))
            }
        };
        Ok(())
    }

    pub(super) fn is_stored(&self) -> bool {
        matches!(self.outcome, Some(Outcome::Stored | Outcome::Outdated))
    }

    pub(super) fn check_size(&self) -> Result<()> {
        let Some(Outcome::TooLarge(size)) = self.outcome else { return Ok(()) };
        let limit = self.request.options.limit.unwrap_or(0);
        Err(Error::new(
            ErrorKind::Io,
            format!("it takes {size} bytes of disk, more than the space's limit of {limit}"),
        ))
    }

    /// Gives up the turn, for a call that returns what it made.
    pub(super) fn end(&mut self) -> Result<()> {
        let request = &*self.request;
        self.destination = Destination::Nowhere;
        self.check_size().unwrap_or_else(|error| request.warn(&error));
        let is_stored = self.is_stored();
        if is_stored && request.batch.is_none() {
            tidying::after_fill(
                &request.space,
                &request.context,
                request.id,
                &self.facts,
                request.program.is_new,
            );
        }
        // A refresh that stored nothing has still succeeded, so nothing older may stay, or come later.
        if let Some(overtaken) = self.overtaken.as_ref().filter(|_| !is_stored) {
            overtaken.overtake()?;
            let since_call = |made| (request.called..=SystemTime::now()).contains(&head::time_of(made));
            eviction::remove_if(&request.store().paths, request.id, &|header, _| {
                Ok(!since_call(header.made))
            })?;
        }
        Ok(())
    }

    /// Asks the shared store, if there is one to ask.
    pub(super) async fn fetch(&self, mode: WaitMode, files: Option<PathBuf>) -> Option<(Facts, Vec<u8>)> {
        let remote = self.request.options.remote.filter(|_| self.lock_path().is_some())?;
        let (request, facts) = (Arc::clone(&self.request), self.facts.clone());
        mode.run(move || remote.fetch(&request, &facts, files.as_deref())).await
    }

    pub(super) fn has_upload(&self) -> bool {
        let obstacle = match self.outcome.filter(|_| self.request.options.remote.is_some()) {
            Some(Outcome::Stored) if HAS_USED_AN_OVERRIDE.load(Ordering::Relaxed) => {
                "this process has used an override of an artifact"
            }
            Some(Outcome::Stored) if self.facts.preferences.is_empty() => return true,
            Some(Outcome::Stored) => {
                "a preference was read during its fill; read it before, and give it to `depends_on`"
            }
            Some(Outcome::Outdated) => "its inputs changed during the fill",
            _ => return false,
        };
        log::warn!("{} is not uploaded: {obstacle}", self.request);
        false
    }

    pub(super) fn upload(&self, files: Option<&Path>, value: &[u8]) {
        self.request.options.remote.iter().for_each(|remote| {
            remote.upload(&self.request, &self.facts, files, value, self.overtaken.is_some())
        });
    }
}
