//! Looking for a value, and making one.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use serde_core::Serialize;
use serde_core::de::DeserializeOwned;

use super::cached::{Cached, Provenance};
use super::codec::{self, Encoded};
use super::filling::{self, Filling, Made, Outcome, Overtaking, Start};
use super::fingerprint::{self, TypeNames};
use super::outline;
use super::remote::{Body, Description, Form};
use super::request::{Accept, Lookup, Miss, Request};
use super::store::head::{self, Extras, Facts, Head};
use super::store::turn::Turn;
use super::unwritten::Comparison;
use super::waiting::{WaitMode, at_once};
use crate::context::layout::entries::EntryId;
use crate::fs::lock::HeldHere;
use crate::{Error, ErrorKind, Result};

/// How what a fill returns, an `R`, holds the `T` that is stored.
#[derive(Debug)]
pub(crate) struct Shape<R, T> {
    /// `None` for a failure.
    pub(crate) success: fn(&R) -> Option<Success<'_, T>>,
    pub(crate) describe: fn(&R) -> String,
    pub(crate) comparison: Comparison<T>,
}

impl<R, T> Shape<R, T> {
    pub(crate) fn new(success: fn(&R) -> Option<Success<'_, T>>, describe: fn(&R) -> String) -> Self {
        Self { success, describe, comparison: Comparison::NONE }
    }
}

/// A value, with its lifetime.
type Success<'a, T> = (&'a T, Option<Duration>);

pub(crate) enum Obtained<R, T> {
    Cached(Cached<T>),
    /// What the fill returned, well or badly, and when it began.
    Returned(R, SystemTime),
}

#[inline]
pub(crate) fn look<T: Serialize + DeserializeOwned>(
    request: &Request,
    accept: Accept,
) -> Result<Lookup<Cached<T>>> {
    if let Some(batch) = &request.batch {
        let Some(record) = batch.get(request.id) else { return Ok(request.miss(Miss::Absent, None, accept)) };
        let found = examine(request, &record.facts, record.payload(), accept)?;
        if matches!(found, Lookup::Hit(_)) {
            batch.note_use(request.id, &record, request.called);
        }
        return Ok(found);
    }
    let Some((id, head)) = read_head(request, accept)? else {
        return Ok(request.miss(Miss::Absent, None, accept));
    };
    let found = examine(request, &head.facts, head.payload(), accept)?;
    if matches!(found, Lookup::Hit(_)) {
        request.store().note_use(id, &head.metadata, head.file.as_ref(), request.now(accept));
    }
    Ok(found)
}

fn read_head(request: &Request, accept: Accept) -> Result<Option<(EntryId, Head)>> {
    let read = |id| Ok::<_, Error>(Head::read(&request.store().paths.head(id), id)?.map(|head| (id, head)));
    let former = request.function.as_ref().and_then(|function| function.former_id);
    match (read(request.id)?, former.filter(|_| accept == Accept::Fresh)) {
        (None, Some(former)) => Ok(read(former)?.filter(|(_, head)| head.facts.extras.is_none())),
        (found, _) => Ok(found),
    }
}

fn examine<T: Serialize + DeserializeOwned>(
    request: &Request,
    facts: &Facts,
    payload: &[u8],
    accept: Accept,
) -> Result<Lookup<Cached<T>>> {
    let prints = facts.extras.as_ref().map(|extras| extras.prints);
    let found = if facts.header.tag == request.code() ^ codec::type_tag::<T>() {
        request.judge(facts, accept)?.and_then(|provenance| {
            let value = codec::decode_same(payload, prints, TypeNames::Included).ok_or(Miss::Type)?;
            Ok(Cached { value, provenance })
        })
    } else {
        let is_same_type =
            prints.is_some_and(|(of_type, _)| of_type == outline::of::<T>(TypeNames::Included));
        Err(if is_same_type { Miss::Code } else { Miss::Type })
    };
    Ok(found.map_or_else(|miss| request.miss(miss, Some(facts), accept), Lookup::Hit))
}

/// A stored value, or else what `fill` returns. A memoized function's request never fails.
///
/// Fills may recurse, so the steps before and after one keep out of this frame.
pub(crate) fn obtain<T: Serialize + DeserializeOwned, R>(
    request: Request,
    shape: Shape<R, T>,
    fill: impl FnOnce(&Request) -> R,
) -> Result<Obtained<R, T>> {
    let making = match prepare_blocking(request)? {
        Prepared::Ready(cached) => return Ok(Obtained::Cached(cached)),
        Prepared::Fill(making) => making,
    };
    let here = making.filling.as_ref().and_then(|filling| filling.lock_path());
    let returned = {
        let _here = here.as_deref().map(HeldHere::new);
        fill(&making.request)
    };
    let (obtained, upload) = making.conclude(&shape, returned)?;
    upload.inspect(Upload::send);
    Ok(obtained)
}

/// [`obtain`] for an async fill. Neither a `T` nor an `R` lives across an `await`, so the future is `Send`
/// whenever the fill is.
pub(crate) async fn obtain_async<T: Serialize + DeserializeOwned, R, F: Future<Output = R>>(
    request: Request,
    shape: Shape<R, T>,
    fill: impl FnOnce(&Request) -> F,
) -> Result<Obtained<R, T>> {
    let seen = match first_look(&request) {
        Ok(cached) => return Ok(Obtained::Cached(cached)),
        Err(seen) => seen,
    };
    let making = match prepare(Arc::new(request), seen, WaitMode::Yield).await? {
        Prepared::Ready(cached) => return Ok(Obtained::Cached(cached)),
        Prepared::Fill(making) => making,
    };
    let upload = {
        let returned = match &making.filling {
            Some(filling) => filling.run(|| fill(&making.request)).await,
            None => fill(&making.request).await,
        };
        match making.conclude(&shape, returned)? {
            (_, Some(upload)) => upload,
            (obtained, None) => return Ok(obtained),
        }
    };
    let upload = WaitMode::Yield
        .run(move || {
            upload.send();
            upload
        })
        .await;
    let value = codec::decode(upload.payload()).expect("a value that was stored has been decoded once");
    let made_at = head::time_of(upload.description.made);
    Ok(Obtained::Cached(Cached {
        value,
        provenance: Provenance { made_at, is_stale: false, was_filled: true },
    }))
}

/// The hit, or else the generation that would not do.
#[inline]
fn first_look<T: Serialize + DeserializeOwned>(
    request: &Request,
) -> std::result::Result<Cached<T>, Result<Option<u64>>> {
    match look(request, Accept::Fresh) {
        Ok(Lookup::Hit(cached)) => Ok(cached),
        Ok(Lookup::Miss(seen)) => Err(Ok(seen)),
        Err(error) => Err(Err(error)),
    }
}

enum Prepared<T> {
    Ready(Cached<T>),
    Fill(Making),
}

/// A call that has to run its fill.
struct Making {
    request: Arc<Request>,
    /// `None` if the depot cannot take the result.
    filling: Option<Box<Filling>>,
    /// Of a shared entry.
    form: Option<Form>,
}

#[inline(never)]
fn prepare_blocking<T: Serialize + DeserializeOwned>(request: Request) -> Result<Prepared<T>> {
    match first_look(&request) {
        Ok(cached) => Ok(Prepared::Ready(cached)),
        Err(seen) => at_once(prepare(Arc::new(request), seen, WaitMode::Block)),
    }
}

/// After the first look: waits for another's fill, and asks the shared store.
async fn prepare<T: Serialize + DeserializeOwned>(
    request: Arc<Request>,
    seen: Result<Option<u64>>,
    mode: WaitMode,
) -> Result<Prepared<T>> {
    let look = |accept| look::<T>(&request, accept);
    let mut filling = match async { filling::start(&request, mode, seen?, false, look).await }.await {
        Ok(Start::Ready(cached)) => return Ok(Prepared::Ready(cached)),
        Ok(Start::Fill(filling)) => Some(filling),
        Err(error)
            if request.function.is_none()
                && matches!(error.kind(), ErrorKind::ReadOnly | ErrorKind::LocksUnsupported) =>
        {
            return request.fall_back(&|| error.to_string(), look).map(Prepared::Ready).ok_or(error);
        }
        Err(error) => {
            request.warn(&error);
            None
        }
    };
    let form = filling.as_ref().filter(|_| request.options.sharing.is_some());
    let form = form.map(|filling| filling.form(outline::of::<T>(TypeNames::LeftOut)));
    if let Some(form) = form
        && let Some((description, bytes)) = fetch(&request, mode, form).await
        && let Some(cached) = take_fetched(&mut filling, form, description, &bytes)
    {
        return Ok(Prepared::Ready(cached));
    }
    Ok(Prepared::Fill(Making { request, filling, form }))
}

impl Making {
    /// Stores a success, or looks for an older result in the place of a failure.
    #[inline(never)]
    fn conclude<T: Serialize + DeserializeOwned, R>(
        self,
        shape: &Shape<R, T>,
        returned: R,
    ) -> Result<(Obtained<R, T>, Option<Upload>)> {
        let began = self.filling.as_ref().map_or(self.request.called, |filling| filling.began);
        let Some((value, lifetime)) = (shape.success)(&returned) else {
            self.filling.iter().for_each(|filling| filling.note_failure());
            let look = |accept| look(&self.request, accept);
            let older = self.request.fall_back(&|| (shape.describe)(&returned), look);
            return Ok((older.map_or(Obtained::Returned(returned, began), Obtained::Cached), None));
        };
        let upload = store(self, value, &shape.comparison, lifetime)?;
        Ok((Obtained::Returned(returned, began), upload))
    }
}

/// Only a value that its type cannot store is an error. Returns what a shared entry has to upload.
fn store<T: Serialize + DeserializeOwned>(
    Making { request, filling, form }: Making,
    value: &T,
    comparison: &Comparison<T>,
    lifetime: Option<Duration>,
) -> Result<Option<Upload>> {
    let (encoded, mut filling) = match (codec::encode(value, comparison), filling) {
        (Ok(encoded), Some(filling)) => (encoded, filling),
        (Err(error), _) if request.function.is_none() => return Err(error),
        (encoded, _) => {
            encoded.err().inspect(|error| request.warn(error));
            return Ok(None);
        }
    };
    let (lifetime, made) =
        (lifetime.map(|it| it.as_nanos().try_into().unwrap_or(u64::MAX)), head::nanoseconds(filling.began));
    let published = publish(&mut filling, encoded, lifetime).inspect_err(|error| request.warn(error)).ok();
    filling.end(published.as_ref().map(|(outcome, _)| *outcome)).unwrap_or_else(|error| request.warn(&error));
    let payload = published.filter(|(outcome, _)| request.may_upload(*outcome)).map(|(_, payload)| payload);
    Ok(payload
        .zip(form)
        .and_then(|(payload, form)| Upload::of(&request, form, value, payload, made, lifetime)))
}

/// Also returns the head's bytes up to the end of the payload.
fn publish(filling: &mut Filling, encoded: Encoded, lifetime: Option<u64>) -> Result<(Outcome, Vec<u8>)> {
    let Encoded { mut bytes, tag, prints } = encoded;
    let (length, extras) = (
        bytes.len(),
        Extras { prints, lifetime, arguments: filling.request.shown_arguments(), ..Extras::default() },
    );
    let outcome =
        filling.publish(Made { tag: tag ^ filling.request.code(), file_bytes: 0, extras }, &mut bytes)?;
    bytes.truncate(length);
    Ok((outcome, bytes))
}

/// Stores `value` now, whoever else is filling the entry.
pub(super) fn put<T: Serialize + DeserializeOwned>(request: Request, value: &T) -> Result<()> {
    const MAX_TRIES: usize = 8;
    let request = &Arc::new(request);
    let mut tries = 0;
    loop {
        let (encoded, overtaking) =
            (codec::encode(value, &Comparison::NONE)?, Overtaking::begin(request, None)?);
        let turn = if request.batch.is_none() {
            Turn::try_take(&request.store().paths, request.id, 0)?
        } else {
            None
        };
        let mut filling = Filling::begin(request, turn.unwrap_or_default(), false, Some(overtaking))?;
        let (outcome, bytes) = publish(&mut filling, encoded, None)?;
        if let Outcome::TooLarge(size) = outcome {
            return Err(request.too_large(size));
        }
        tries += 1;
        // Two that overtake each other at the same moment would else leave nothing.
        if outcome != Outcome::Overtaken || tries == MAX_TRIES {
            let (form, made) =
                (filling.form(outline::of::<T>(TypeNames::LeftOut)), head::nanoseconds(filling.began));
            filling.end(Some(outcome))?;
            let upload =
                request.may_upload(outcome).then(|| Upload::of(request, form, value, bytes, made, None));
            upload.flatten().inspect(Upload::send);
            return Ok(());
        }
    }
}

struct Upload {
    request: Arc<Request>,
    form: Form,
    description: Description,
    /// With room for a header.
    bytes: Vec<u8>,
}

impl Upload {
    fn of<T: Serialize>(
        request: &Arc<Request>,
        form: Form,
        value: &T,
        bytes: Vec<u8>,
        made: u64,
        lifetime: Option<u64>,
    ) -> Option<Self> {
        let print = fingerprint::of(value, TypeNames::LeftOut).ok()?;
        Some(Self {
            request: Arc::clone(request),
            form,
            description: Description { made, lifetime, print },
            bytes,
        })
    }

    fn payload(&self) -> &[u8] {
        &self.bytes[head::LENGTH..]
    }

    fn send(&self) {
        if let Some(sharing) = &self.request.options.sharing {
            sharing.remote.upload(&self.request, self.form, self.description, Body::Value(self.payload()));
        }
    }
}

async fn fetch(request: &Arc<Request>, mode: WaitMode, form: Form) -> Option<(Description, Vec<u8>)> {
    let request = Arc::clone(request);
    mode.run(move || request.options.sharing.as_ref()?.remote.fetch(&request, form, None)).await
}

/// Stores a value from another machine as if it had been made here, at its own time.
fn take_fetched<T: Serialize + DeserializeOwned>(
    filling: &mut Option<Box<Filling>>,
    form: Form,
    description: Description,
    bytes: &[u8],
) -> Option<Cached<T>> {
    let request = Arc::clone(&filling.as_ref()?.request);
    let Some(value) = codec::decode_same(bytes, Some((form.tag, description.print)), TypeNames::LeftOut)
    else {
        log::warn!("the shared copy of {request} was made as another type, and is not used");
        return None;
    };
    let mut filling = filling.take()?;
    filling.began = head::time_of(description.made);
    let provenance = filling.provenance(false);
    let published = codec::encode(&value, &Comparison::NONE)
        .and_then(|encoded| publish(&mut filling, encoded, description.lifetime));
    published
        .and_then(|(outcome, _)| filling.end(Some(outcome)))
        .unwrap_or_else(|error| request.warn(&error));
    Some(Cached { value, provenance })
}
