//! Reading a tar stream.

use std::cell::Cell;
use std::io::{self, Read};

use tar::{Archive, Entry, EntryType, Header};

use super::destination::Destination;
use super::names::{damaged, refused};
use super::sparse::SparseMap;
use crate::artifacts::install::failure::AttemptResult;

const BLOCK_BYTES: usize = 512;
/// The tar reader keeps an entry's long name and attributes in memory, however long they claim to be.
const MAX_HEADER_BYTES: u64 = 1 << 20;
/// What may follow the last entry, where tar pads to a whole record.
const MAX_PADDING_BYTES: u64 = 64 << 20;
/// GNU tar's entry for the name of the archive itself.
const VOLUME_LABEL: u8 = b'V';
/// GNU tar's entry for a directory in an incremental archive.
const DUMPED_DIRECTORY: u8 = b'D';

/// The oldest format and a volume label have no magic word, so their checksum tells.
pub(super) fn is_header(start: &[u8]) -> bool {
    let Some(block) = start.get(..BLOCK_BYTES) else { return false };
    let with_blank_checksum = block[..148].iter().chain(&[b' '; 8]).chain(&block[156..]);
    matches!(&block[257..263], b"ustar\0" | b"ustar ")
        || Header::from_byte_slice(block).cksum().ok()
            == Some(with_blank_checksum.map(|byte| u32::from(*byte)).sum())
}

/// Shorter if the stream is.
pub(super) fn first_block(stream: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut block = Vec::new();
    stream.take(BLOCK_BYTES as u64).read_to_end(&mut block).map(|_| block)
}

/// Says whether the archive has the block of zeros that marks its end.
pub(super) fn unpack(stream: &mut dyn Read, destination: &mut Destination<'_>) -> AttemptResult<bool> {
    let mut first = first_block(stream).map_err(damaged)?;
    // The tar reader would stumble over a label's empty size.
    if is_header(&first) && Header::from_byte_slice(&first).entry_type().as_byte() == VOLUME_LABEL {
        first.clear();
    }
    let allowance = Cell::new(MAX_HEADER_BYTES);
    let mut reader =
        Archive::new(CappedReader { inner: first.chain(stream), allowance: &allowance, has_run_out: false });
    for entry in reader.entries().map_err(damaged)? {
        allowance.set(u64::MAX);
        add(destination, &mut entry.map_err(damaged)?)?;
        allowance.set(MAX_HEADER_BYTES);
    }
    // The compressor's own trailer is what shows a cut near the end.
    allowance.set(MAX_PADDING_BYTES);
    let mut rest = reader.into_inner();
    let has_end = !rest.has_run_out;
    io::copy(&mut rest, &mut io::sink()).map(|_| has_end).map_err(damaged)
}

fn add(destination: &mut Destination<'_>, entry: &mut Entry<'_, impl Read>) -> AttemptResult {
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
            match SparseMap::of(entry).map_err(damaged)? {
                None => destination.file(&name, is_executable, size, entry)?,
                Some(sparse) => {
                    let (name, length) = (sparse.name.clone().unwrap_or(name), sparse.length);
                    destination.charge_bytes(length.saturating_sub(size))?;
                    destination.file(&name, is_executable, length, &mut sparse.filled_from(&mut *entry))?;
                }
            }
        }
        EntryType::Symlink => destination.symbolic_link(&name, target)?,
        EntryType::Link => destination.hard_link(&name, &target)?,
        // `git archive` puts the commit's name in one.
        EntryType::XGlobalHeader => {}
        EntryType::Char | EntryType::Block => return Err(refused(&name, "is a device")),
        EntryType::Fifo => return Err(refused(&name, "is a named pipe")),
        other if other.as_byte() == DUMPED_DIRECTORY => destination.directory(&name)?,
        _ => return Err(refused(&name, "is neither a file, a directory nor a link")),
    }
    io::copy(entry, &mut io::sink()).map(drop).map_err(damaged)
}

/// Fails once more is read than its owner currently allows.
struct CappedReader<'a, R> {
    inner: R,
    allowance: &'a Cell<u64>,
    has_run_out: bool,
}

impl<R: Read> Read for CappedReader<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.has_run_out |= count == 0 && !buffer.is_empty();
        let left = self.allowance.get().checked_sub(count as u64);
        self.allowance.set(left.ok_or_else(|| io::Error::other("a header or the padding is far too long"))?);
        Ok(count)
    }
}
