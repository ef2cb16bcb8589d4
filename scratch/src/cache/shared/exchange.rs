//! Fetching an entry from the store, and uploading one. Nothing here fails a call.

use std::fs;
use std::io::{self, BufReader, BufWriter, Cursor, Read, Write};
use std::path::Path;
use std::time::SystemTime;

use super::connection::{Connection, Task};
use super::object::{self, Header, Summed, damaged};
use super::ordering::{self, Rewindable};
use super::packing::{self, Body, SINGLE_FILE};
use super::store::Store;
use crate::Error;
use crate::archive::download::unpack_entry;
use crate::archive::failure::UnpackFailure;
use crate::archive::limits::SizeLimits;
use crate::cache::request::{Remote, Request};
use crate::cache::store::head::{self, FILE, Facts};
use crate::cache::store::pending::Pending;
use crate::cache::store::turn::Turn;
use crate::error::IoContext;
use crate::fs::{directory, imp};

const BUFFER_BYTES: usize = 128 << 10;
/// A value is decoded in memory, so what a store claims must not decide how much of that is taken.
const MAX_VALUE_BYTES: u64 = 1 << 30;

pub(super) struct Exchange;

impl Remote for Exchange {
    fn fetch(&self, request: &Request, facts: &Facts, files: Option<&Path>) -> Option<(Facts, Vec<u8>)> {
        let connection = Connection::of(&request.context).filter(|_| !request.options.is_refresh)?;
        if let Some(problem) = connection.recent_failure(Task::Read) {
            log::info!("{request} is not asked of the shared store, which has just failed: {problem}");
            return None;
        }
        let (store, name) = (connection.open_or_warn()?, object::name(request, facts));
        download(request, &*store, &name, facts, files).unwrap_or_else(|failure| {
            match failure {
                FetchFailure::Local(error) => {
                    log::warn!("{request} is not fetched from the shared store: {error}")
                }
                FetchFailure::Store(error)
                    if matches!(error.kind(), io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof) =>
                {
                    let is_second =
                        connection.recent_failure(Task::Verify).is_some_and(|last| !last.contains(&name));
                    let task = if is_second { Task::Read } else { Task::Verify };
                    connection.note_failure(task, &format!("{DAMAGED} {name} is not used: {error}"));
                }
                FetchFailure::Store(error) => {
                    connection.note_failure(Task::Read, &format!("cannot read it: {error}"))
                }
            }
            None
        })
    }

    fn upload(&self, request: &Request, facts: &Facts, files: Option<&Path>, value: &[u8], overtakes: bool) {
        let Some(connection) = Connection::of(&request.context).filter(|connection| connection.may_write)
        else {
            return;
        };
        let name = object::name(request, facts);
        // A writer still mends the object that it found damaged.
        let unread = connection
            .recent_failure(Task::Read)
            .filter(|problem| !problem.contains(&format!("{DAMAGED} {name}")));
        if let Some(problem) = unread.or_else(|| connection.recent_failure(Task::Write)) {
            return log::info!(
                "{request} is not uploaded, since the shared store has just failed: {problem}"
            );
        }
        let Some(store) = connection.open_or_warn() else { return };
        let mut send = |header: &Header, body: &mut dyn Rewindable| match ordering::put(
            &*store, &name, header, body, overtakes,
        ) {
            Ok(()) => log::debug!("uploaded {request} as {name}"),
            Err(error) if error.kind() == io::ErrorKind::FileTooLarge => {
                let length = header.length();
                log::warn!(
                    "{request} is not uploaded: its {length} bytes are too many for the store: {error}"
                );
            }
            Err(error) => connection.note_failure(Task::Write, &format!("cannot write to it: {error}")),
        };
        let body = files.map_or(Body::Value(value), Body::Files);
        if let Err(error) = pack(request, &name, facts, body, &mut send) {
            log::warn!("{request} is not uploaded: {error}");
        }
    }
}

enum FetchFailure {
    /// Of the store, or of its object.
    Store(io::Error),
    /// Of this machine, such as a full disk. That is no reason to leave the store alone.
    Local(Error),
}

impl From<io::Error> for FetchFailure {
    fn from(error: io::Error) -> Self {
        Self::Store(error)
    }
}

impl From<Error> for FetchFailure {
    fn from(error: Error) -> Self {
        Self::Local(error)
    }
}

const DAMAGED: &str = "the damaged object";

fn download(
    request: &Request,
    store: &dyn Store,
    name: &str,
    facts: &Facts,
    files: Option<&Path>,
) -> Result<Option<(Facts, Vec<u8>)>, FetchFailure> {
    let Some(mut object) = store.get(name)? else {
        log::debug!("{request} is a miss in the shared store too: {name} is absent");
        return Ok(None);
    };
    let header = Header::read(&mut object)?;
    if request.too_old(head::time_of(header.made), header.lifetime).is_some() {
        log::debug!("{request} is a miss in the shared store too: {name} is too old");
        return Ok(None);
    }
    let limits = SizeLimits::new(&request.context, None, None)?;
    check_length(header.body_length, files.is_none(), &limits)?;
    let (mut body, mut value) = (Summed::new(object.take(header.body_length + 1)), Vec::new());
    match files {
        None => drop(body.read_to_end(&mut value)?),
        Some(place) => {
            directory::create(place).cannot("create", place)?;
            let mut archive = BufReader::with_capacity(BUFFER_BYTES, &mut body);
            match unpack_entry(&mut archive, place, &limits) {
                Ok(()) => {}
                Err(UnpackFailure::Local(error)) => return Err(error.into()),
                Err(UnpackFailure::Refused(problem) | UnpackFailure::TooLarge(problem)) => {
                    return Err(archive
                        .into_inner()
                        .failure
                        .take()
                        .unwrap_or_else(|| damaged(problem))
                        .into());
                }
            }
            io::copy(&mut archive, &mut io::sink())?;
        }
    }
    header.verify(name, body)?;
    files.filter(|_| facts.header.tag == FILE).map_or(Ok(()), take_out_file)?;
    log::debug!("fetched {request} as {name}");
    // The writer's clock may be ahead, and a result from the future would have no age.
    let made = header.made.min(head::nanoseconds(SystemTime::now()));
    let facts =
        Facts { header: head::Header { made, ..facts.header }, lifetime: header.lifetime, ..facts.clone() };
    Ok(Some((facts, value)))
}

/// Puts the one file in the directory `place` in that directory's stead.
fn take_out_file(place: &Path) -> Result<(), FetchFailure> {
    let (file, aside) =
        (place.join(SINGLE_FILE), place.with_file_name(format!(".trash-{}", directory::unique_suffix())));
    if !fs::symlink_metadata(&file).is_ok_and(|it| it.is_file()) || directory::entries(place)?.len() > 1 {
        return Err(damaged("it is not one file").into());
    }
    let moved = fs::rename(file, &aside).and_then(|()| fs::remove_dir(place));
    Ok(moved.and_then(|()| fs::rename(aside, place)).cannot("create", place)?)
}

/// The same for writers as for readers, so that nothing is uploaded which nobody would fetch.
fn check_length(length: u64, is_value: bool, limits: &SizeLimits) -> io::Result<()> {
    if is_value && length > MAX_VALUE_BYTES {
        Err(damaged("a value of more than 1 GiB does not travel; store it as a file"))
    } else if limits.is_too_long_a_download(length) {
        Err(damaged(limits.too_many_bytes()))
    } else {
        Ok(())
    }
}

/// Hands `send` the object. Files are packed into a file first, since the header holds their checksum.
fn pack(
    request: &Request,
    name: &str,
    facts: &Facts,
    body: Body<'_>,
    send: &mut dyn FnMut(&Header, &mut dyn Rewindable),
) -> io::Result<()> {
    let limits = SizeLimits::new(&request.context, None, None)?;
    if let Body::Value(bytes) = body {
        check_length(bytes.len() as u64, true, &limits)?;
        let mut summed = Summed::new(io::sink());
        packing::write(request, body, &limits, &mut summed)?;
        send(&Header::new(name, facts, summed), &mut Cursor::new(bytes));
        return Ok(());
    }
    // As the files of a fill that is never published, it is cleared away after a kill too.
    let unpublished = head::Header { generation: directory::unique_number(), ..facts.header };
    let room = Pending::begin(request.store(), request.id, unpublished, Turn::default())?;
    let file = imp::private_file().read(true).write(true).create_new(true).open(room.result())?;
    let mut summed = Summed::new(BufWriter::with_capacity(BUFFER_BYTES, &file));
    packing::write(request, body, &limits, &mut summed).and_then(|()| summed.flush())?;
    let header = Header::new(name, facts, summed);
    check_length(header.body_length, false, &limits)?;
    send(&header, &mut &file);
    Ok(())
}
