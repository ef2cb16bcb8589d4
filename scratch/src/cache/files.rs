//! Looking for a file or directory, and making one.

use std::fmt::Debug;
use std::io;
use std::ops::ControlFlow::{Break, Continue};
use std::path::PathBuf;
use std::sync::Arc;

use super::entry::Entry;
use super::fill::{self, Fill, Start};
use super::request::{Accept, Body, Request, Result, describe};
use super::store::{PendingHead, checking, head};
use super::{adopted, link};
use crate::Error;
use crate::error::IoContext;
use crate::fs::{directory, remove};

pub(super) fn look(request: &Request, accept: Accept) -> Result<Option<Entry>> {
    let (store, now, mut damaged) = (request.store(), request.now(accept), None);
    // A result that is gone may only have been replaced this moment.
    while let Some((known, head)) = store.known.look(&store.paths, request.id)? {
        let header = known.summary.header;
        if damaged.replace(header) == Some(header) {
            return Ok(request.miss(header.generation, accept, "its files are damaged"));
        }
        let Some(provenance) = request.judge(&known.summary, accept)? else { return Ok(None) };
        if let Some(hold) = known.hold(request.options.check, now)? {
            store.note_use(request.id, &head, None, now);
            link::keep(request, header)?;
            return Ok(Some(Entry::new(request, Some(hold), provenance)));
        }
    }
    Ok(adopted::look(request, accept)?.or_else(|| request.absent(accept, look)))
}

/// The stored result, or else what `make` leaves at the path that it is given.
pub(super) async fn obtain<E: From<Error> + Debug, F: Future<Output = Result<(), E>>>(
    request: Result<Box<Request>>,
    make: impl FnOnce(PathBuf) -> F,
) -> Result<Entry, E> {
    let request: &Arc<Request> = &request?.into();
    let or_older = |error| Ok(request.or_older(error, Error::to_string, look)?);
    let mut fill = match prepare(request).await {
        Ok(Break(entry)) => return Ok(entry),
        Ok(Continue(fill)) => fill,
        Err(error) => return or_older(error),
    };
    let path = pending(&mut fill).location.path.to_path_buf();
    if !fill.progress.is_fetched
        && let Err(error) = fill.run(|| make(path)).await
    {
        return fill.fail(error, describe, look);
    }
    finish(request, fill).await.or_else(or_older)
}

/// A fill has a new place beside the old result, which the shared store may have filled.
async fn prepare(request: &Arc<Request>) -> Result<Start<Entry>> {
    let mut started = fill::start(request, look).await?;
    if let Continue(fill) = &mut started
        && let path = pending(fill).location.path.to_path_buf()
        && fill.fetch(Some(path.clone()), |_| true).await.is_none()
    {
        // A fetch that failed may have left some files.
        remove::tree(&path)?;
        if request.wanted.tag == head::DIRECTORY {
            directory::create(&path).cannot("create", &path).map_err(Error::in_depot)?;
        }
    }
    Ok(started)
}

/// Only the waits for the disk and the network leave the caller's thread. A hold is a descriptor, so it is not taken for a
/// task that may not run for a while.
async fn finish(request: &Request, mut fill: Box<Fill>) -> Result<Entry> {
    let sync = move || list_and_sync(&mut fill).map(|bytes| (bytes, fill));
    let (mut bytes, mut fill) = request.offload(sync).await?;
    match fill.limit(&bytes) {
        Ok(_) => fill.publish(&mut bytes)?,
        Err(too_large) => fill.request.warn(&too_large),
    }
    let entry = end(&mut fill)?;
    if fill.request.options.remote.is_some() {
        let files = entry.clone();
        request.offload(move || fill.upload(Body::Files(&files))).await;
    }
    Ok(entry)
}

/// Puts the fill's files on disk, and gives the bytes to publish.
pub(super) fn list_and_sync(fill: &mut Fill) -> Result<Vec<u8>> {
    let (is_directory, pending) = (fill.summary.header.tag == head::DIRECTORY, pending(fill));
    let path = &pending.location.path;
    pending.check_in_place()?;
    if !path.symlink_metadata().is_ok_and(|made| if is_directory { made.is_dir() } else { made.is_file() }) {
        let what = if is_directory { "directory" } else { "file" };
        let problem = format!("the fill returned `Ok`, but left no {what} there");
        return Err(Error::io("store", path, io::Error::new(io::ErrorKind::NotFound, problem)));
    }
    let mut list = checking::protect_and_list(path)?;
    // Only a head is checked whole at each hit, so these must be on disk before it names them.
    crate::store::fill::seal(path, &mut list, &pending.location.lease)?;
    Ok(checking::encode(&list, &mut fill.summary))
}

/// Hands the fill's files to the caller, whether they were stored or not.
pub(super) fn end(fill: &mut Fill) -> Result<Entry> {
    let hold = pending(fill).take_hold()?;
    fill.end().map(|()| Entry::new(&fill.request, Some(hold), fill.provenance()))
}

pub(super) fn pending(fill: &mut Fill) -> &mut PendingHead {
    fill.pending.as_mut().expect("files are filled only in a space")
}
