//! Looking for a file or directory, and making one.

use std::fmt::Debug;
use std::ops::ControlFlow::{self, Break, Continue};
use std::path::PathBuf;
use std::sync::Arc;
use std::{fs, io};

use super::entry::{Entry, Files};
use super::filling::{self, Destination, Filling};
use super::request::{Accept, Lookup, Miss, Request, describe};
use super::store::checking;
use super::store::head::DIRECTORY;
use super::store::pending::Pending;
use super::waiting::WaitMode;
use super::{adopted, link};
use crate::error::IoContext;
use crate::fs::{directory, remove};
use crate::store::fill;
use crate::{Error, Result};

/// `tag` says whether a file or a directory is wanted.
pub(super) fn look(request: &Request, tag: u64, accept: Accept) -> Result<Lookup<Entry>> {
    let store = request.store();
    let mut damaged = None;
    // A result that is gone may only have been replaced this moment.
    while let Some((known, head)) = store.known.look(&store.paths, request.id)? {
        let judged = match known.facts.header {
            header if header.tag != tag => Err(Miss::Type),
            _ if known.facts.code != request.code => Err(Miss::Code),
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
            return Ok(Ok(Entry::new(request, Files::Held(hold), provenance)));
        }
        damaged = Some(known.facts.header.generation);
    }
    match request.earlier {
        Some(_) => Ok(request.look_earlier(accept, |earlier| look(earlier, tag, accept))),
        None => adopted::look(request, tag, accept),
    }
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
    let seen = match look(&request, tag, Accept::Fresh) {
        Ok(Ok(entry)) => return Ok(entry),
        missed => missed.map(|lookup| lookup.err().flatten()),
    };
    let request = &Arc::new(request);
    let look = |accept| look(request, tag, accept);
    let or_older = |error| Ok(request.or_older(error, Error::to_string, look)?);
    let (mut filling, is_fetched) = match prepare(request, tag, mode, seen).await {
        Ok(Break(entry)) => return Ok(entry),
        Ok(Continue(prepared)) => prepared,
        Err(error) => return or_older(error),
    };
    let path = pending(&mut filling).result();
    if !is_fetched && let Err(error) = filling.run(|| fill(path)).await {
        filling.note_failure();
        return request.or_older(error, describe, look);
    }
    finish(filling, mode, !is_fetched).await.or_else(or_older)
}

/// A result that another has made. Or a new place beside the old result, and whether the shared store has filled it.
async fn prepare(
    request: &Arc<Request>,
    tag: u64,
    mode: WaitMode,
    seen: Result<Option<u64>>,
) -> Result<ControlFlow<Entry, (Box<Filling>, bool)>> {
    let mut filling =
        match filling::start(request, tag, mode, seen, |request, accept| look(request, tag, accept)).await? {
            Break(entry) => return Ok(Break(entry)),
            Continue(filling) => filling,
        };
    let path = pending(&mut filling).result();
    if let Some((facts, _)) = filling.fetch(mode, Some(path.clone())).await {
        filling.facts = facts;
        return Ok(Continue((filling, true)));
    }
    // A fetch that failed may have left some files.
    remove::tree(&path)?;
    if tag == DIRECTORY {
        directory::create(&path).cannot("create", &path).map_err(Error::in_depot)?;
    }
    Ok(Continue((filling, false)))
}

/// Only the wait for the disk leaves the caller's thread. A hold is a descriptor, so it is not taken for a task
/// that may not run for a while.
async fn finish(mut filling: Box<Filling>, mode: WaitMode, was_filled: bool) -> Result<Entry> {
    let (request, path) = (Arc::clone(&filling.request), pending(&mut filling).result());
    let (mut bytes, mut filling) =
        mode.run(move || list_and_sync(&mut filling).map(|it| (it, filling))).await?;
    filling.publish(&mut bytes)?;

    let hold = pending(&mut filling).take_hold()?.into();
    if filling.is_stored() {
        adopted::end(&request, true)?;
    }
    // Before the older files go, so that the link never dangles.
    link::follow(&request)?;
    let entry = Entry::new(&request, Files::Held(hold), filling.provenance(was_filled));
    filling.end()?;
    // A refresh that stored nothing has just removed the older result.
    link::follow(&request)?;
    if was_filled && filling.has_upload() {
        mode.run(move || filling.upload(Some(&path), &[])).await;
    }
    Ok(entry)
}

pub(super) fn list_and_sync(filling: &mut Filling) -> Result<Vec<u8>> {
    let (path, is_directory) = (pending(filling).result(), filling.facts.header.tag == DIRECTORY);
    pending(filling).check_in_place()?;
    if !fs::symlink_metadata(&path)
        .is_ok_and(|made| if is_directory { made.is_dir() } else { made.is_file() })
    {
        let what = if is_directory { "directory" } else { "file" };
        let problem = format!("the fill returned `Ok`, but left no {what} there");
        return Err(Error::io("store", &path, io::Error::new(io::ErrorKind::NotFound, problem)));
    }
    let mut list = checking::protect_and_list(&path)?;
    // Only a head is checked whole at each hit, so these must be on disk before it names them.
    fill::seal(&path, &mut list, &pending(filling).lease())?;
    Ok(checking::encode(&list, &mut filling.facts))
}

pub(super) fn pending(filling: &mut Filling) -> &mut Pending {
    match &mut filling.destination {
        Destination::Space(pending) => pending,
        _ => unreachable!("files are filled only in a space"),
    }
}
