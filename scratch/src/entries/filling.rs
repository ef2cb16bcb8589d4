//! One fill, from its start to its stored result.

use std::future::poll_fn;
use std::path::PathBuf;
use std::pin::pin;
use std::sync::Arc;
use std::time::SystemTime;

use super::cached::Provenance;
use super::inputs::Before;
use super::records::RecordFill;
use super::remote::Form;
use super::request::{Accept, Lookup, Request};
use super::store::head::{self, Extras, Facts, Header, InputStamp};
use super::store::order::RunningFills;
use super::store::pending::Pending;
use super::store::turn::Turn;
use super::store::{eviction, failures};
use super::waiting::{self, WaitMode, Waited};
use crate::fs::directory;
use crate::fs::lock::HeldHere;
use crate::{Error, ErrorKind, Result};

pub(super) enum Start<R> {
    Ready(R),
    Fill(Box<Filling>),
}

/// After a miss: another's result, or the fill to run.
pub(super) async fn start<R>(
    request: &Arc<Request>,
    mode: WaitMode,
    seen: Option<u64>,
    has_files: bool,
    look: impl Fn(Accept) -> Result<Lookup<R>>,
) -> Result<Start<R>> {
    let overtaking = request.options.is_refresh.then(|| Overtaking::begin(request, seen)).transpose()?;
    Ok(match waiting::wait(request, mode, seen, look).await? {
        Waited::Fresh(result) => {
            overtaking.map_or(Ok(()), |overtaking| overtaking.finish(request))?;
            Start::Ready(result)
        }
        Waited::Older(result) => Start::Ready(result),
        Waited::Turn(turn) => Start::Fill(Box::new(Filling::begin(request, turn, has_files, overtaking)?)),
    })
}

/// What a `refresh` or a `put` has to do away with.
pub(super) struct Overtaking {
    /// `None` in a batch, which keeps its own order.
    earlier: Option<RunningFills>,
    seen: Option<u64>,
}

impl Overtaking {
    pub(super) fn begin(request: &Request, seen: Option<u64>) -> Result<Self> {
        let earlier = request.batch.is_none().then(|| RunningFills::now(&request.store().paths, request.id));
        Ok(Self { earlier: earlier.transpose()?, seen })
    }

    /// For a call that succeeds without storing a result of its own: nothing older may stay, or come later.
    pub(super) fn finish(&self, request: &Request) -> Result<()> {
        let Some(earlier) = &self.earlier else { return Ok(()) };
        earlier.overtake()?;
        let is_older = |header: &Header, _| {
            Ok(Some(header.generation) == self.seen || head::time_of(header.made) < request.called)
        };
        eviction::remove_if(&request.store().paths, request.id, &is_older).map(drop)
    }
}

pub(super) enum Destination {
    Space(Pending),
    Batch(RecordFill),
}

pub(super) struct Filling {
    pub(super) request: Arc<Request>,
    pub(super) destination: Destination,
    /// A result is as old as this.
    pub(super) began: SystemTime,
    before: Before,
    overtaking: Option<Overtaking>,
}

/// What a fill has made, besides its bytes.
#[derive(Default)]
pub(super) struct Made {
    pub(super) tag: u64,
    pub(super) file_bytes: u64,
    pub(super) extras: Extras,
}

impl Request {
    pub(super) fn too_large(&self, size: u64) -> Error {
        let limit = self.options.limit.unwrap_or(0);
        let message = format!(
            "{self} is not stored: it takes {size} bytes of disk, more than the space's limit of {limit}"
        );
        Error::new(ErrorKind::Io, message)
    }

    pub(super) fn may_upload(&self, outcome: Outcome) -> bool {
        if self.options.sharing.is_some() && outcome == Outcome::Outdated {
            log::warn!("{self} is not uploaded: its inputs changed during the fill");
        }
        self.options.sharing.is_some() && matches!(outcome, Outcome::Stored)
    }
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
    pub(super) fn begin(
        request: &Arc<Request>,
        turn: Turn,
        has_files: bool,
        overtaking: Option<Overtaking>,
    ) -> Result<Self> {
        let destination = match &request.batch {
            Some(batch) => Destination::Batch(batch.begin_fill(request.id)),
            None => Destination::Space(Pending::begin(request.store(), request.id, turn, has_files)?),
        };
        let began = SystemTime::now();
        Ok(Self {
            request: Arc::clone(request),
            destination,
            began,
            before: request.dependencies.stamp(began)?,
            overtaking,
        })
    }

    /// What calls inside the fill must not wait for.
    pub(super) fn lock_path(&self) -> Option<PathBuf> {
        self.request.batch.is_none().then(|| self.request.lock_path())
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
        match &self.destination {
            Destination::Space(_) => failures::note(&self.request.store().paths, self.request.id),
            Destination::Batch(fill) => fill.note_failure(),
        }
    }

    pub(super) fn provenance(&self, was_filled: bool) -> Provenance {
        Provenance { made_at: self.began, is_stale: false, was_filled }
    }

    pub(super) fn form(&self, tag: u64) -> Form {
        Form { tag, contents: self.before.stamps.contents.map_or(0, |contents| contents.digest) }
    }

    /// `bytes` have room for the header, and get it.
    pub(super) fn publish(&mut self, made: Made, bytes: &mut Vec<u8>) -> Result<Outcome> {
        let (request, Made { tag, file_bytes, extras }) = (&*self.request, made);
        let generation = match &self.destination {
            Destination::Space(pending) => pending.generation,
            Destination::Batch(_) => directory::unique_number(),
        };
        let header = Header {
            tag,
            generation,
            made: head::nanoseconds(self.began),
            file_bytes,
            inputs: InputStamp::default(),
        };
        let (label, places) = (request.options.label.clone(), request.dependencies.places());
        let mut facts = Facts { header, extras: Some(Extras { label, places, ..extras }) };
        self.before.stamps.put_into(&mut facts);
        let held_still = request.dependencies.held_still(&self.before, request.called);
        if !held_still {
            facts.header.inputs = InputStamp { digest: !facts.header.inputs.digest, ..InputStamp::default() };
        }
        let (size, limit) = (header.size(bytes.len() as u64), request.options.limit);
        let is_stored = match &mut self.destination {
            Destination::Batch(fill) => {
                fill.publish(&facts, std::mem::take(bytes), self.overtaking.is_some())
            }
            // Storing it would evict all the others, and then itself.
            Destination::Space(_) if limit.is_some_and(|limit| size > limit) => {
                return Ok(Outcome::TooLarge(size));
            }
            Destination::Space(pending) => {
                let earlier = self.overtaking.as_mut().and_then(|overtaking| overtaking.earlier.as_mut());
                pending.publish(&facts, bytes, earlier, limit)?
            }
        };
        Ok(match (is_stored, held_still) {
            (false, _) => Outcome::Overtaken,
            (true, false) => Outcome::Outdated,
            (true, true) => Outcome::Stored,
        })
    }

    /// Gives up the turn, for a call that returns what it made. `outcome` is `None` if storing that failed.
    pub(super) fn end(self, outcome: Option<Outcome>) -> Result<()> {
        let Self { request, destination, overtaking, .. } = self;
        drop(destination);
        if let Some(Outcome::TooLarge(size)) = outcome {
            log::warn!("{}", request.too_large(size));
        }
        if !matches!(outcome, Some(Outcome::Stored | Outcome::Outdated)) {
            return overtaking.map_or(Ok(()), |overtaking| overtaking.finish(&request));
        }
        if request.batch.is_none() && request.store().may_be_time_to_collect() {
            request.space.collect_if_due(&request.context);
        }
        Ok(())
    }
}
