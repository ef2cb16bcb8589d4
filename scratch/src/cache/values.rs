//! Looking for a value, and making one.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;
use std::time::Duration;

use super::cached::Cached;
use super::filling::{self, Filling, Outcome};
use super::request::{Accept, Lookup, Miss, Request};
use super::store::head::{self, Facts, Head};
use super::store::turn::Turn;
use super::value::{self, Value};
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
            let value =
                if is_own_build { value::decode(payload).ok() } else { value::decode_foreign(payload) };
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
    let mut filling = match prepare_blocking(request) {
        Break(cached) => return Ok(cached),
        Continue(filling) => filling,
    };
    let filled = {
        let lock = filling.lock_path();
        let _here = lock.as_deref().map(HeldHere::new);
        fill(&filling.request)
    };
    let (obtained, upload) = conclude(&mut filling, describe, filled);
    upload.inspect(|payload| filling.upload(None, payload));
    obtained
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
    let payload = {
        let filled = filling.run(|| fill(&filling.request)).await;
        match conclude(&mut filling, describe, filled) {
            (_, Some(payload)) => payload,
            (obtained, None) => return obtained,
        }
    };
    let provenance = filling.provenance(true);
    let upload = move || {
        filling.upload(None, &payload);
        payload
    };
    let payload = WaitMode::Yield.run(upload).await;
    Ok(Cached { value: value::decode(&payload).expect("a stored value has been decoded once"), provenance })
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
    let tag = value::tags::<T>().0 ^ request.code;
    let mut filling = filling::start(&request, tag, mode, seen, look::<T>).await.unwrap_or_else(|error| {
        request.warn(&error);
        Continue(Filling::unstored(&request, tag))
    })?;
    let Some((facts, payload)) = filling.fetch(mode, None).await else { return Continue(filling) };
    let Some(value) = value::decode_foreign::<T>(&payload) else {
        log::warn!("the shared copy of {request} was made as another type, and is not used");
        return Continue(filling);
    };
    // It is stored as if it had been made here, at its own time.
    filling.facts = facts;
    store::<T>(&mut filling, &mut [&[0; head::LENGTH], &payload[..]].concat());
    Break(Cached { value, provenance: filling.provenance(false) })
}

/// Stores a success, or looks for an older result in the place of a failure. Also returns what is to be uploaded.
#[inline(never)]
fn conclude<T: Value, E>(
    filling: &mut Filling,
    describe: fn(&E) -> String,
    filled: Filled<T, E>,
) -> (Obtained<T, E>, Option<Vec<u8>>) {
    let request = Arc::clone(&filling.request);
    let (mut value, lifetime) = match filled {
        Ok(success) => success,
        Err(failure) => {
            filling.note_failure();
            return (request.or_older(failure, describe, |accept| look(&request, accept)), None);
        }
    };
    filling.facts.lifetime = lifetime.map(head::length_of);
    let mut upload = None;
    match value::encode(&value) {
        Ok((mut bytes, copy)) => {
            let payload = head::LENGTH..bytes.len();
            value = copy;
            store::<T>(filling, &mut bytes);
            upload = filling.has_upload().then(|| bytes[payload].to_vec());
        }
        Err(error) => request.warn(&filling.end().err().unwrap_or(error)),
    }
    (Ok(Cached { value, provenance: filling.provenance(true) }), upload)
}

fn store<T>(filling: &mut Filling, bytes: &mut Vec<u8>) {
    filling.facts.exact_type = value::tags::<T>().1;
    let published = filling.publish(bytes);
    published.and(filling.end()).unwrap_or_else(|error| filling.request.warn(&error));
}

/// Stores `value` now, whoever else is filling the entry.
pub(super) fn put<T: Value>(request: Request, value: &T) -> Result<()> {
    const MAX_TRIES: usize = 8;
    let (request, (name, exact)) = (&Arc::new(request), value::tags::<T>());
    let begin = |request: &Arc<Request>| {
        let turn = request.batch.is_none().then(|| Turn::try_take(&request.store().paths, request.id, 0));
        Filling::begin(request, name ^ request.code, turn.transpose()?.flatten().unwrap_or_default(), true)
    };
    // Two that overtake each other at the same moment would else leave nothing.
    for tries in 1..=MAX_TRIES {
        let (mut bytes, _) = value::encode(value)?;
        let payload = head::LENGTH..bytes.len();
        let mut filling = begin(request)
            .or_else(|error| begin(&request.moved_to(request.space.elsewhere(error)?).into()))?;
        filling.facts.exact_type = exact;
        filling.publish(&mut bytes)?;
        filling.check_size().map_err(|error| error.within(&format!("{request} is not stored")))?;
        if filling.outcome != Some(Outcome::Overtaken) || tries == MAX_TRIES {
            filling.end()?;
            filling.has_upload().then(|| filling.upload(None, &bytes[payload]));
            break;
        }
    }
    Ok(())
}
