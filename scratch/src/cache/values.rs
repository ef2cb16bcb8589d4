//! Looking for a value, and making one.

use std::convert::Infallible;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;
use std::time::Duration;

use super::cached::Cached;
use super::fill::{self, Fill};
use super::mapped::stored;
use super::mapped_bytes::MappedBytes;
use super::request::{Accept, Body, Describe, OTHER_TYPE, Request, Result};
use super::store::{Head, Summary, head};
use super::value::{Origin, Value};
use super::waiting::at_once;

/// What the caller's closure returns: a value with its lifetime, or the caller's own error.
type Made<T, E> = Result<(T, Option<Duration>), E>;
type Found<T> = Result<Option<Cached<T>>>;

#[inline]
pub(super) fn look<T: Value>(request: &Request, accept: Accept) -> Found<T> {
    let (id, absent) = (request.id, || Ok(request.absent(accept, look)));
    if let Some(batch) = &request.batch {
        let Some(record) = batch.get(id) else { return absent() };
        let Some((summary, payload)) = record.parse() else { return absent() };
        let found = decode(request, &summary, payload, accept)?;
        return Ok(found.inspect(|_| batch.note_use(&record, summary.keep_for, request.called)));
    }
    if T::IS_MAPPED && request.wanted.tag == head::FILE {
        return stored::look(request, accept);
    }
    let store = request.store();
    let Some(head) = Head::read(&store.paths.head(id), id)? else { return absent() };
    let found = decode(request, &head.summary, head.payload(), accept)?;
    Ok(found.inspect(|_| store.note_use(id, &head.metadata, head.file.as_ref(), request.now(accept))))
}

fn decode<T: Value>(request: &Request, stored: &Summary, payload: &[u8], accept: Accept) -> Found<T> {
    let Some(provenance) = request.judge(stored, accept)? else { return Ok(None) };
    Ok(match T::decode(payload, if request.is_own(stored) { Origin::Own } else { Origin::Foreign }) {
        Some(value) => Some(Cached { value, provenance }),
        None => request.miss(stored.header.generation, accept, OTHER_TYPE),
    })
}

/// [`obtain`] for a caller that blocks. A hit is spared the making of a future.
#[inline]
pub(super) fn obtain_now<T: Value, E>(
    request: Box<Request>,
    describe: Describe<E>,
    make: impl FnOnce(&Request) -> Made<T, E>,
) -> Result<Cached<T>, E> {
    match look(&request, Accept::Fresh) {
        Ok(Some(cached)) => Ok(cached),
        _ => at_once(obtain(request, describe, |request| std::future::ready(make(request)))),
    }
}

/// A stored value, or else what `make` returns. Trouble with the depot only costs a warning.
///
/// Neither a `T` nor an `E` lives across an `await`, so the future is `Send` whenever the caller's is. Fills may recurse,
/// so the larger steps are boxed, and stay off the stack.
pub(super) async fn obtain<T: Value, E, F: Future<Output = Made<T, E>>>(
    request: Box<Request>,
    describe: Describe<E>,
    make: impl FnOnce(&Request) -> F,
) -> Result<Cached<T>, E> {
    let request: &Arc<Request> = &request.into();
    let mut fill = match Box::pin(fill::start(request, look)).await.inspect_err(|it| request.warn(it)) {
        Ok(Break(cached)) => return Ok(cached),
        Ok(Continue(fill)) => fill,
        Err(_) => Fill::unstored(Arc::clone(request)),
    };
    let decodes = |bytes: &MappedBytes| T::from_mapped(bytes.clone(), Origin::Foreign).is_some();
    let bytes = if let Some(fetched) = Box::pin(fill.fetch(None, decodes)).await {
        fetched
    } else {
        let made = fill.run(|| make(&fill.request)).await;
        match conclude(&mut fill, describe, made) {
            Break(obtained) => return obtained,
            Continue(bytes) => bytes,
        }
    };
    let provenance = fill.provenance();
    let bytes = request.offload(move || store_and_upload(&mut fill, bytes)).await;
    let value = T::from_mapped(bytes, Origin::Own).expect("these bytes have been decoded once");
    Ok(Cached { value, provenance })
}

/// Stores a success, or looks for an older result in the place of a failure. Where storing would wait for the disk or
/// the network, it gives the value's bytes instead.
fn conclude<T: Value, E>(
    fill: &mut Fill,
    describe: Describe<E>,
    made: Made<T, E>,
) -> ControlFlow<Result<Cached<T>, E>, MappedBytes> {
    let (mut value, lifetime) = match made {
        Ok(success) => success,
        Err(error) => return Break(fill.fail(error, describe, look)),
    };
    fill.summary.lifetime = lifetime.map(head::length_of);
    if let Some(bytes) = value.mapped().filter(|_| fill.summary.header.has_files()) {
        return Continue(bytes.clone());
    }
    let is_shared = fill.request.options.remote.is_some();
    match value.encode() {
        Ok((bytes, _)) if is_shared => return Continue(bytes[head::LENGTH..].into()),
        Ok((mut bytes, copy)) => {
            value = copy.unwrap_or(value);
            end(fill.publish(&mut bytes), fill);
        }
        Err(error) => end(Err(error), fill),
    }
    Break(Ok(Cached { value, provenance: fill.provenance() }))
}

/// Gives the `bytes` back, for a mapped value as they lie in their file.
fn store_and_upload(fill: &mut Fill, mut bytes: MappedBytes) -> MappedBytes {
    let stored = match fill.summary.header.has_files() {
        _ if fill.pending.is_none() => Ok(()),
        true => stored::store(fill, &bytes).map(|stored| bytes = stored),
        false => fill.publish(&mut [&[0; head::LENGTH], &*bytes].concat()),
    };
    end(stored, fill);
    fill.upload(Body::Value(&bytes));
    bytes
}

/// Ends a fill that has tried to store its value, which is returned whatever came of that.
fn end(stored: Result<()>, fill: &mut Fill) {
    stored.and(fill.end()).unwrap_or_else(|error| fill.request.warn(&error));
}

/// Stores `value` now, whoever else is filling the entry. The `request` is for a refresh.
pub(super) fn put<T: Value>(request: &Arc<Request>, value: &T) -> Result<()> {
    const MAX_TRIES: usize = 8;
    let mapped = value.mapped().filter(|_| request.wanted.tag == head::FILE);
    let mut bytes = if mapped.is_some() { Vec::new() } else { value.encode()?.0 };
    // Two that overtake each other at the same moment would else leave nothing.
    for tries in 1..=MAX_TRIES {
        let Continue(mut fill) = at_once(fill::start(request, |_, _| Ok(None::<Infallible>)))?;
        let stored = match mapped {
            Some(mapped) => stored::store(&mut fill, mapped).map(drop),
            None => fill.publish(&mut bytes),
        };
        stored.map_err(|error| error.within(&format!("{request} is not stored")))?;
        if fill.progress.is_stored || tries == MAX_TRIES {
            fill.end()?;
            fill.upload(Body::Value(mapped.map(AsRef::as_ref).unwrap_or_else(|| &bytes[head::LENGTH..])));
            break;
        }
    }
    Ok(())
}
