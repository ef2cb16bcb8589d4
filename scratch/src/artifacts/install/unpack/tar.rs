//! Reading an archive that nobody has vouched for.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use tar::{Archive, Entry, EntryType};

use super::decompress;
use super::destination::{Destination, damaged, refused};
use crate::artifacts::install::failure::Failure;
use crate::artifacts::install::options::Limits;
use crate::artifacts::tree::Modes;
use crate::error::IoContext;

/// The tar reader keeps an entry's long name and attributes in memory, however long they claim to be.
const MAX_HEADER_BYTES: u64 = 1 << 20;
/// What may follow the last entry, where tar pads to a whole record.
const MAX_PADDING_BYTES: u64 = 64 << 20;

/// Unpacks into the empty directory `tree`, telling `report` how much of `archive` has been read.
pub(crate) fn into(
    archive: &Path,
    tree: &Path,
    limits: &Limits,
    report: &mut dyn FnMut(u64),
) -> Result<Modes, Failure> {
    report(0);
    let file = Reporting { inner: File::open(archive).cannot("read", archive)?, done: 0, report };
    let stream = decompress::open(BufReader::with_capacity(128 << 10, file));
    let allowance = Cell::new(MAX_HEADER_BYTES);
    let mut reader = Archive::new(Rationed {
        inner: stream.map_err(|cause| Failure::bad_archive(cause.to_string()))?,
        allowance: &allowance,
    });

    let mut destination = Destination::new(tree, limits);
    for entry in reader.entries().map_err(damaged)? {
        allowance.set(u64::MAX);
        add(&mut destination, &mut entry.map_err(damaged)?)?;
        allowance.set(MAX_HEADER_BYTES);
    }
    // The compressor's own trailer is what shows a cut near the end.
    allowance.set(MAX_PADDING_BYTES);
    io::copy(&mut reader.into_inner(), &mut io::sink()).map_err(damaged)?;
    destination.finish()
}

fn add(destination: &mut Destination<'_>, entry: &mut Entry<'_, impl Read>) -> Result<(), Failure> {
    let name = entry.path_bytes().into_owned();
    let target = entry.link_name_bytes().unwrap_or_default().into_owned();
    let size = entry.size();
    destination.charge(size)?;
    match entry.header().entry_type() {
        EntryType::Directory => destination.directory(&name)?,
        // The oldest form of a directory.
        EntryType::Regular if name.ends_with(b"/") => destination.directory(&name)?,
        EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => {
            let is_executable = entry.header().mode().map_err(damaged)? & 0o100 != 0;
            destination.file(&name, is_executable, size, entry)?;
        }
        EntryType::Symlink => destination.symbolic_link(&name, target)?,
        EntryType::Link => destination.hard_link(&name, &target)?,
        // `git archive` puts the commit's name in one.
        EntryType::XGlobalHeader => {}
        EntryType::Char | EntryType::Block => return Err(refused(&name, "is a device")),
        EntryType::Fifo => return Err(refused(&name, "is a named pipe")),
        _ => return Err(refused(&name, "is neither a file, a directory nor a link")),
    }
    io::copy(entry, &mut io::sink()).map(drop).map_err(damaged)
}

struct Reporting<'a> {
    inner: File,
    done: u64,
    report: &'a mut dyn FnMut(u64),
}

impl Read for Reporting<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.done += count as u64;
        (self.report)(self.done);
        Ok(count)
    }
}

/// Fails once more is read than its owner currently allows.
struct Rationed<'a, R> {
    inner: R,
    allowance: &'a Cell<u64>,
}

impl<R: Read> Read for Rationed<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        let left = self.allowance.get().checked_sub(count as u64);
        self.allowance.set(left.ok_or_else(|| io::Error::other("a header or the padding is far too long"))?);
        Ok(count)
    }
}
