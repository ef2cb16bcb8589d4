//! Fetching an entry from the store, and uploading one. Nothing here fails a call.

use std::fs;
use std::io::{self, BufReader, BufWriter, Cursor, ErrorKind, Read, Write};
use std::path::Path;

use super::connection::{Connection, Task};
use super::object::{self, Header, Summed, damaged};
use super::ordering::{self, Rewindable};
use super::packing;
use super::store::Store;
use crate::archive::download::unpack_entry;
use crate::archive::failure::UnpackFailure;
use crate::archive::limits::SizeLimits;
use crate::cache::request::{Body, Remote, Request};
use crate::cache::store::{FillLock, PendingHead, Summary, head};
use crate::error::IoContext;
use crate::fs::{directory, imp, remove};

const BUFFER_BYTES: usize = 128 << 10;
/// A value is decoded in memory, so what a store claims must not decide how much of that is taken.
const MAX_VALUE_BYTES: u64 = 1 << 30;

pub(super) struct Exchange {
    pub(super) is_across_platforms: bool,
}

impl Remote for Exchange {
    fn fetch(&self, request: &Request, summary: &mut Summary, files: Option<&Path>) -> Option<Vec<u8>> {
        let connection = Connection::of(&request.context).filter(|_| !request.options.is_refresh)?;
        if let Some(problem) = connection.recent_failure(Task::Read) {
            log::info!("{request} is not asked of the shared store, which has just failed: {problem}");
            return None;
        }
        let name = object::name(request, summary, self.is_across_platforms);
        let error = match download(request, &*connection.open_or_warn()?, &name, summary, files) {
            Ok(found) => return found,
            Err(error) => error,
        };
        // The library's own errors are of this machine, such as a full disk. That is no reason to leave the store alone.
        if error.get_ref().is_some_and(|cause| cause.is::<crate::Error>()) {
            log::warn!("{request} is not fetched from the shared store: {error}");
        } else if matches!(error.kind(), ErrorKind::InvalidData | ErrorKind::UnexpectedEof) {
            let is_second = connection.recent_failure(Task::Verify).is_some_and(|last| !last.contains(&name));
            let task = if is_second { Task::Read } else { Task::Verify };
            connection.note_failure(task, &format!("{} is not used: {error}", damaged_object(&name)));
        } else {
            connection.note_failure(Task::Read, &format!("cannot read it: {error}"));
        }
        None
    }

    fn upload(&self, request: &Request, summary: &Summary, body: Body<'_>, overtakes: bool) {
        let Some(connection) = Connection::of(&request.context).filter(|it| it.may_write) else { return };
        let name = object::name(request, summary, self.is_across_platforms);
        // A writer still mends the object that it found damaged.
        let unread = connection.recent_failure(Task::Read).filter(|it| !it.contains(&damaged_object(&name)));
        if let Some(problem) = unread.or_else(|| connection.recent_failure(Task::Write)) {
            log::info!("{request} is not uploaded, since the shared store has just failed: {problem}");
            return;
        }
        let Some(store) = connection.open_or_warn() else { return };
        let mut room = None;
        let (header, mut packed) = match pack(request, &name, summary, body, &mut room) {
            Ok(object) => object,
            Err(error) => return log::warn!("{request} is not uploaded: {error}"),
        };
        let length = header.body_length();
        match ordering::put(&*store, &name, &header, &mut *packed, overtakes) {
            Ok(()) => log::debug!("uploaded {request} as {name}"),
            Err(error) if error.kind() == ErrorKind::FileTooLarge => {
                log::warn!(
                    "{request} is not uploaded: its {length} bytes are too many for the store: {error}"
                )
            }
            Err(error) => connection.note_failure(Task::Write, &format!("cannot write to it: {error}")),
        }
    }
}

fn damaged_object(name: &str) -> String {
    format!("the damaged object {name}")
}

fn download(
    request: &Request,
    store: &dyn Store,
    name: &str,
    summary: &mut Summary,
    files: Option<&Path>,
) -> io::Result<Option<Vec<u8>>> {
    let Some(mut object) = store.get(name)? else {
        log::debug!("{request} is a miss in the shared store too: {name} is absent");
        return Ok(None);
    };
    let header = Header::read(&mut object)?;
    if request.too_old(head::time_of(header.made()), header.lifetime()).is_some() {
        log::debug!("{request} is a miss in the shared store too: {name} is too old");
        return Ok(None);
    }
    let limits = SizeLimits::new(&request.context, None, None)?;
    check_length(header.body_length(), files.is_none(), &limits)?;
    let (mut body, mut value) = (Summed::new(object.take(header.body_length() + 1)), Vec::new());
    if let Some(place) = files {
        directory::create(place).cannot("create", place)?;
        let mut archive = BufReader::with_capacity(BUFFER_BYTES, &mut body);
        unpack_entry(&mut archive, place, &limits).map_err(|failure| match failure {
            UnpackFailure::Local(error) => error.into(),
            UnpackFailure::Refused(problem) | UnpackFailure::TooLarge(problem) => {
                archive.get_mut().failure.take().unwrap_or_else(|| damaged(problem))
            }
        })?;
        io::copy(&mut archive, &mut io::sink())?;
    } else {
        body.read_to_end(&mut value)?;
    }
    header.verify(name, body)?;
    files.filter(|_| summary.header.tag == head::FILE).map_or(Ok(()), take_out_file)?;
    log::debug!("fetched {request} as {name}");
    // The writer's clock may be ahead, and a result from the future would have no age.
    (summary.header.made, summary.lifetime) = (header.made().min(head::now()), header.lifetime());
    Ok(Some(value))
}

/// Puts the one file in the directory `place` in that directory's stead.
fn take_out_file(place: &Path) -> io::Result<()> {
    let file = place.join(packing::SINGLE_FILE);
    if !file.symlink_metadata().is_ok_and(|it| it.is_file()) || directory::entries(place)?.len() > 1 {
        return Err(damaged("it is not one file"));
    }
    let aside = remove::trash_beside(place);
    let moved = fs::rename(file, &aside).and_then(|()| fs::remove_dir(place));
    Ok(moved.and_then(|()| fs::rename(aside, place)).cannot("create", place)?)
}

/// The same for writers as for readers, so that nothing is uploaded which nobody would fetch.
fn check_length(length: u64, is_value: bool, limits: &SizeLimits) -> io::Result<()> {
    if is_value && length > MAX_VALUE_BYTES {
        return Err(damaged("a value of more than 1 GiB does not travel; store it as a file"));
    }
    if limits.is_too_long_a_download(length) { Err(damaged(limits.too_many_bytes())) } else { Ok(()) }
}

/// The object's header and body. Files are first packed into a file in the `room`, since the header holds their checksum.
fn pack<'a>(
    request: &Request,
    name: &str,
    summary: &Summary,
    body: Body<'a>,
    room: &mut Option<PendingHead>,
) -> io::Result<(Header, Box<dyn Rewindable + 'a>)> {
    let limits = SizeLimits::new(&request.context, None, None)?;
    let header_of = |output: &mut dyn Write| {
        let mut summed = Summed::new(BufWriter::with_capacity(BUFFER_BYTES, output));
        packing::write(request, body, &limits, &mut summed).and_then(|()| summed.flush())?;
        let header = Header::new(name, summary, summed);
        check_length(header.body_length(), matches!(body, Body::Value(_)), &limits).map(|()| header)
    };
    if let Body::Value(bytes) = body {
        return Ok((header_of(&mut io::sink())?, Box::new(Cursor::new(bytes))));
    }
    // As the files of a fill that is never published, it is cleared away after a kill too.
    let unpublished = head::Header::new(head::FILE);
    let room = room.insert(PendingHead::new(request.store(), request.id, unpublished, FillLock::default())?);
    let mut file = imp::private_file().read(true).write(true).create_new(true).open(&room.location.path)?;
    Ok((header_of(&mut file)?, Box::new(file)))
}
