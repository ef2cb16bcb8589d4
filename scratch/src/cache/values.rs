//! Looking for a value, and making one.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;
use std::time::Duration;

use super::cached::Cached;
use super::filling::{self, Filling, Outcome};
use super::mapped::stored;
use super::mapped_bytes::MappedBytes;
use super::request::{Accept, Lookup, Miss, Request};
use super::store::head::{self, FILE, Facts, Head};
use super::store::turn::Turn;
use super::value::{self, Origin, Value};
use super::waiting::{WaitMode, at_once};
use crate::Result;
use crate::fs::lock::HeldHere;

/// What a fill returns: a value with its lifetime, or the caller's own error.
type Filled<T, E> = std::result::Result<(T, Option<Duration>), E>;
type Obtained<T, E> = std::result::Result<Cached<T>, E>;

#[inline]
pub(super) fn look<T: Value>(request: &Request, accept: Accept) -> Result<Lookup<Cached<T>>> {
    let (id, absent) = (request.id, || Ok(request.look_earlier(accept, |earlier| look(earlier, accept))));
    if let Some(batch) = &request.batch {
        let Some(record) = batch.get(id) else { return absent() };
        let found = examine(request, &record.facts, record.payload(), accept)?;
        return Ok(found.inspect(|_| batch.note_use(id, &record, request.called)));
    }
    if T::IS_MAPPED {
        return stored::look(request, accept);
    }
    let Some(head) = Head::read(&request.store().paths.head(id), id)? else { return absent() };
    let found = examine(request, &head.facts, head.payload(), accept)?;
    Ok(found
        .inspect(|_| request.store().note_use(id, &head.metadata, head.file.as_ref(), request.now(accept))))
}

fn examine<T: Value>(
    request: &Request,
    facts: &Facts,
    payload: &[u8],
    accept: Accept,
) -> Result<Lookup<Cached<T>>> {
    let (name, exact) = value::tags::<T>();
    let is_own_build = facts.build == request.program.build && facts.build != 0;
    let found = if facts.header.tag != name ^ request.code || (is_own_build && facts.exact_type != exact) {
        Err(if facts.code == request.code { Miss::Type } else { Miss::Code })
    } else {
        request.judge(facts, accept)?.and_then(|provenance| {
            let value = T::decode(payload, if is_own_build { Origin::Own } else { Origin::Foreign });
            Ok(Cached { value: value.ok_or(Miss::Type)?, provenance })
        })
    };
    Ok(found.or_else(|miss| request.miss(miss, Some(facts), accept)))
}

/// A stored value, or else what `fill` returns. Trouble with the depot only costs a warning.
///
/// Fills may recurse, so the steps before and after one keep out of this frame.
pub(super) fn obtain<T: Value, E>(
    request: Request,
    describe: fn(&E) -> String,
    fill: impl FnOnce(&Request) -> Filled<T, E>,
) -> Obtained<T, E> {
    let filling = match prepare_blocking(request) {
        Break(cached) => return Ok(cached),
        Continue(filling) => filling,
    };
    let filled = {
        let lock = filling.lock_path();
        let _here = lock.as_deref().map(HeldHere::new);
        fill(&filling.request)
    };
    conclude_blocking(filling, describe, filled)
}

#[inline(never)]
fn conclude_blocking<T: Value, E>(
    mut filling: Box<Filling>,
    describe: fn(&E) -> String,
    filled: Filled<T, E>,
) -> Obtained<T, E> {
    match conclude(&mut filling, describe, filled) {
        Break(obtained) => obtained,
        Continue(bytes) => Ok(at_once(finish(filling, bytes, WaitMode::Block, true))),
    }
}

/// [`obtain`] for an async fill. Neither a `T` nor an `E` lives across an `await`, so the future is `Send`
/// whenever the fill is.
pub(super) async fn obtain_async<T: Value, E, F: Future<Output = Filled<T, E>>>(
    request: Request,
    describe: fn(&E) -> String,
    fill: impl FnOnce(&Request) -> F,
) -> Obtained<T, E> {
    let seen = match first_look(&request) {
        Break(cached) => return Ok(cached),
        Continue(seen) => seen,
    };
    let mut filling = match prepare(Arc::new(request), seen, WaitMode::Yield).await {
        Break(cached) => return Ok(cached),
        Continue(filling) => filling,
    };
    let bytes = {
        let filled = filling.run(|| fill(&filling.request)).await;
        match conclude(&mut filling, describe, filled) {
            Break(obtained) => return obtained,
            Continue(bytes) => bytes,
        }
    };
    Ok(finish(filling, bytes, WaitMode::Yield, true).await)
}

/// The hit, or else the generation that would not do.
#[inline]
fn first_look<T: Value>(request: &Request) -> ControlFlow<Cached<T>, Result<Option<u64>>> {
    match look(request, Accept::Fresh) {
        Ok(Ok(cached)) => Break(cached),
        missed => Continue(missed.map(|lookup| lookup.err().flatten())),
    }
}

#[inline(never)]
fn prepare_blocking<T: Value>(request: Request) -> ControlFlow<Cached<T>, Box<Filling>> {
    let seen = first_look(&request)?;
    at_once(prepare(Arc::new(request), seen, WaitMode::Block))
}

/// After the first look: waits for another's fill, and asks the shared store.
async fn prepare<T: Value>(
    request: Arc<Request>,
    seen: Result<Option<u64>>,
    mode: WaitMode,
) -> ControlFlow<Cached<T>, Box<Filling>> {
    let tag = tag::<T>(&request);
    let mut filling = filling::start(&request, tag, mode, seen, look::<T>).await.unwrap_or_else(|error| {
        request.warn(&error);
        Continue(Filling::unstored(&request, tag))
    })?;
    filling.facts.exact_type = value::tags::<T>().1;
    let Some((facts, payload)) = filling.fetch(mode, None).await else { return Continue(filling) };
    let bytes = MappedBytes::from(payload);
    if T::from_mapped(bytes.clone(), Origin::Foreign).is_none() {
        log::warn!("the shared copy of {request} was made as another type, and is not used");
        return Continue(filling);
    }
    // It is stored as if it had been made here, at its own time.
    filling.facts = facts;
    if !T::IS_MAPPED {
        end(filling.publish(&mut [&[0; head::LENGTH], &*bytes].concat()), &mut filling);
    }
    Break(finish(filling, bytes, mode, false).await)
}

fn tag<T: Value>(request: &Request) -> u64 {
    if T::IS_MAPPED && request.batch.is_none() { FILE } else { value::tags::<T>().0 ^ request.code }
}

/// Stores a success, or looks for an older result in the place of a failure. Or else gives the bytes to [`finish`] with.
fn conclude<T: Value, E>(
    filling: &mut Filling,
    describe: fn(&E) -> String,
    filled: Filled<T, E>,
) -> ControlFlow<Obtained<T, E>, MappedBytes> {
    let request = Arc::clone(&filling.request);
    let (mut value, lifetime) = match filled {
        Ok(success) => success,
        Err(failure) => {
            filling.note_failure();
            return Break(request.or_older(failure, describe, |accept| look(&request, accept)));
        }
    };
    filling.facts.lifetime = lifetime.map(head::length_of);
    if let Some(bytes) = value.mapped().filter(|_| request.batch.is_none()) {
        return Continue(bytes.clone());
    }
    match value.encode() {
        Ok((mut bytes, copy)) => {
            let payload = head::LENGTH..bytes.len();
            value = copy.unwrap_or(value);
            end(filling.publish(&mut bytes), filling);
            if request.options.remote.is_some() {
                return Continue(bytes[payload].into());
            }
        }
        Err(error) => end(Err(error), filling),
    }
    Break(Ok(Cached { value, provenance: filling.provenance(true) }))
}

/// What may wait for the disk or the network: the file of a mapped value, and the upload. `bytes` are a valid `T`.
async fn finish<T: Value>(
    mut filling: Box<Filling>,
    mut bytes: MappedBytes,
    mode: WaitMode,
    was_filled: bool,
) -> Cached<T> {
    let provenance = filling.provenance(was_filled);
    let bytes = mode.run(move || {
        if filling.facts.header.has_files() && filling.lock_path().is_some() {
            end(stored::store(&mut filling, &bytes).map(|stored| bytes = stored), &mut filling);
        }
        if was_filled && filling.has_upload() {
            filling.upload(None, &bytes);
        }
        bytes
    });
    Cached {
        value: T::from_mapped(bytes.await, Origin::Own).expect("these bytes have been decoded once"),
        provenance,
    }
}

/// Ends a fill that has `published`. The value is returned whatever came of that.
fn end(published: Result<()>, filling: &mut Filling) {
    published.and(filling.end()).unwrap_or_else(|error| filling.request.warn(&error));
}

/// Stores `value` now, whoever else is filling the entry.
pub(super) fn put<T: Value>(request: Request, value: &T) -> Result<()> {
    const MAX_TRIES: usize = 8;
    let (mapped, request) = (value.mapped().filter(|_| request.batch.is_none()), &Arc::new(request));
    let begin = |request: &Arc<Request>| {
        let turn = request.batch.is_none().then(|| Turn::try_take(&request.store().paths, request.id, 0));
        Filling::begin(request, tag::<T>(request), turn.transpose()?.flatten().unwrap_or_default(), true)
    };
    // Two that overtake each other at the same moment would else leave nothing.
    for tries in 1..=MAX_TRIES {
        let mut bytes = if mapped.is_some() { Vec::new() } else { value.encode()?.0 };
        let payload = head::LENGTH..bytes.len();
        let mut filling = begin(request)
            .or_else(|error| begin(&request.moved_to(request.space.elsewhere(error)?).into()))?;
        filling.facts.exact_type = value::tags::<T>().1;
        match mapped {
            Some(mapped) => drop(stored::store(&mut filling, mapped)?),
            None => filling.publish(&mut bytes)?,
        }
        filling.check_size().map_err(|error| error.within(&format!("{request} is not stored")))?;
        if filling.outcome != Some(Outcome::Overtaken) || tries == MAX_TRIES {
            filling.end()?;
            if filling.has_upload() {
                filling.upload(None, mapped.map(MappedBytes::as_ref).unwrap_or_else(|| &bytes[payload]));
            }
            break;
        }
    }
    Ok(())
}
