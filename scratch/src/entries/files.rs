//! Looking for a file or directory, and making one.

use std::fmt::Debug;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use super::entry::{Entry, Files};
use super::filling::{self, Destination, Filling, Made, Start};
use super::remote::{Body, Description};
use super::request::{Accept, Lookup, Miss, Request};
use super::store::file_list::FileList;
use super::store::head::{self, DIRECTORY, Extras};
use super::store::pending::Pending;
use super::waiting::WaitMode;
use super::{adopted, link};
use crate::error::IoContext;
use crate::fs::{directory, durable, remove};
use crate::{Error, Result};

/// `tag` says whether a file or a directory is wanted.
pub(super) fn look(request: &Request, tag: u64, accept: Accept) -> Result<Lookup<Entry>> {
    let store = request.store();
    let mut damaged = None;
    // A result that is gone may only have been replaced this moment.
    while let Some((known, head)) = store.known.look(&store.paths, request.id)? {
        let judged = match known.facts.header {
            header if header.tag != tag => Err(Miss::Type),
            header if damaged == Some(header.generation) => Err(Miss::Damaged),
            _ => request.judge(&known.facts, accept)?,
        };
        let provenance = match judged {
            Ok(provenance) => provenance,
            Err(miss) => return Ok(request.miss(miss, Some(&known.facts), accept)),
        };
        if let Some(hold) = known.hold(request.options.check)? {
            store.note_use(request.id, &head, None, request.now(accept));
            link::keep(request, known.facts.header)?;
            return Ok(Lookup::Hit(Entry::new(request, Files::Held(hold), provenance)));
        }
        damaged = Some(known.facts.header.generation);
    }
    adopted::look(request, tag, accept)
}

pub(super) async fn obtain<E, F>(
    request: Result<Request>,
    tag: u64,
    mode: WaitMode,
    fill: impl FnOnce(PathBuf) -> F,
) -> std::result::Result<Entry, E>
where
    E: From<Error> + Debug,
    F: Future<Output = std::result::Result<(), E>>,
{
    let request = request?;
    let seen = match look(&request, tag, Accept::Fresh)? {
        Lookup::Hit(entry) => return Ok(entry),
        Lookup::Miss(seen) => seen,
    };
    let request = &Arc::new(request);
    let look = |accept| look(request, tag, accept);
    let or_older =
        |error: Error| request.fall_back(&|| error.to_string(), look).ok_or_else(|| E::from(error));
    let (filling, path, is_fetched) = match prepare(request, tag, mode, seen).await {
        Ok(Prepared::Ready(entry)) => return Ok(entry),
        Ok(Prepared::Place { filling, path, is_fetched }) => (filling, path, is_fetched),
        Err(error) => return or_older(error),
    };
    if !is_fetched && let Err(error) = filling.run(|| fill(path)).await {
        filling.note_failure();
        return request.fall_back(&|| format!("{error:?}"), look).ok_or(error);
    }
    finish(filling, tag, mode, !is_fetched).await.or_else(or_older)
}

enum Prepared {
    Ready(Entry),
    Place { filling: Box<Filling>, path: PathBuf, is_fetched: bool },
}

/// A new place beside the old result, which stays as it is. Or a result that another has made.
async fn prepare(request: &Arc<Request>, tag: u64, mode: WaitMode, seen: Option<u64>) -> Result<Prepared> {
    let mut filling =
        match filling::start(request, mode, seen, true, |accept| look(request, tag, accept)).await? {
            Start::Ready(entry) => return Ok(Prepared::Ready(entry)),
            Start::Fill(filling) => filling,
        };
    let (path, mut is_fetched) = (pending(&mut filling).result(), false);
    if request.options.sharing.is_some() {
        (is_fetched, filling) =
            mode.run(move || fetch(&mut filling, tag).map(|found| (found, filling))).await?;
    }
    if tag == DIRECTORY && !is_fetched {
        directory::create(&path).cannot("create", &path).map_err(Error::in_depot)?;
    }
    Ok(Prepared::Place { filling, path, is_fetched })
}

/// Says whether the shared store had the files.
fn fetch(filling: &mut Filling, tag: u64) -> Result<bool> {
    let (path, request, form) = (pending(filling).result(), &filling.request, filling.form(tag));
    match request
        .options
        .sharing
        .as_ref()
        .and_then(|sharing| sharing.remote.fetch(request, form, Some(&path)))
    {
        Some((description, _)) => filling.began = head::time_of(description.made),
        None => return remove::tree(&path).map(|()| false),
    }
    Ok(true)
}

/// Only the wait for the disk leaves the caller's thread. A hold is a descriptor, so it is not taken for a task
/// that may not run for a while.
async fn finish(mut filling: Box<Filling>, tag: u64, mode: WaitMode, was_filled: bool) -> Result<Entry> {
    let (request, path) = (Arc::clone(&filling.request), pending(&mut filling).result());
    let synced = mode.run(move || list_and_sync(&mut filling, tag).map(|listed| (listed, filling)));
    let ((made, mut bytes), mut filling) = synced.await?;
    let outcome = filling.publish(made, &mut bytes)?;

    let hold = pending(&mut filling).take_hold()?.into();
    adopted::remove(&request)?;
    // Before the older files go, so that the link never dangles.
    link::follow(&request)?;
    let entry = Entry::new(&request, Files::Held(hold), filling.provenance(was_filled));
    let (form, description) =
        (filling.form(tag), Description { made: head::nanoseconds(filling.began), lifetime: None, print: 0 });
    filling.end(Some(outcome))?;
    // A refresh that stored nothing has just removed the older result.
    link::follow(&request)?;
    if let Some(remote) = request.options.sharing.as_ref().map(|sharing| sharing.remote)
        && was_filled
        && request.may_upload(outcome)
    {
        mode.run(move || remote.upload(&request, form, description, Body::Files(&path))).await;
    }
    Ok(entry)
}

fn list_and_sync(filling: &mut Filling, tag: u64) -> Result<(Made, Vec<u8>)> {
    let path = pending(filling).result();
    pending(filling).check_in_place()?;
    check_made(&path, tag == DIRECTORY)?;
    let (list, file_bytes) = FileList::of(&path)?;
    // Only a head is checked whole at each hit, so these must be on disk before it names them.
    if tag == DIRECTORY { durable::tree(&path) } else { durable::file(&path) }.cannot("sync", &path)?;
    let mut extras = Extras::default();
    let bytes = list.encode(&mut extras);
    Ok((Made { tag, file_bytes, extras }, bytes))
}

fn pending(filling: &mut Filling) -> &mut Pending {
    match &mut filling.destination {
        Destination::Space(pending) => pending,
        Destination::Batch(_) => unreachable!("a batch refuses files before it fills"),
    }
}

fn check_made(path: &Path, is_directory: bool) -> Result<()> {
    let is_right = fs::symlink_metadata(path)
        .is_ok_and(|made| if is_directory { made.is_dir() } else { made.is_file() });
    let what = if is_directory { "directory" } else { "file" };
    let cause = || {
        io::Error::new(io::ErrorKind::NotFound, format!("the fill returned `Ok`, but left no {what} there"))
    };
    if is_right { Ok(()) } else { Err(Error::io("store", path, cause())) }
}
