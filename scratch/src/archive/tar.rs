//! Reading a tar stream as GNU tar does.
//!
//! The tar crate reads each entry's headers, long names and GNU's sparse files. It gets one entry at a time, because
//! it would misjudge where the next begins: after a link that claims a size, or a pax record with a line break.

use std::cell::Cell;
use std::io::{self, Read};

use tar::{Archive, Entry, EntryType, Header};

use super::decompress::is_trailing_bytes;
use super::destination::Destination;
use super::failure::{UnpackFailure, UnpackResult, refused};
use super::names::directory_with_data;
use super::pax::{self, Attributes};
use super::sparse::SparseMap;

const BLOCK_BYTES: u64 = 512;
/// An entry's long name, attributes and map of holes stay in memory, however long they claim to be.
const MAX_HEADER_BYTES: u64 = 1 << 20;
/// What may follow the last entry, where tar pads to a whole record.
const MAX_PADDING_BYTES: u64 = 64 << 20;
/// GNU tar's entry for the name of the archive itself.
const VOLUME_LABEL: u8 = b'V';
/// GNU tar's entry for a directory in an incremental archive.
const DUMPED_DIRECTORY: u8 = b'D';

/// The oldest format and a volume label have no magic word, so their checksum tells.
pub(super) fn is_header(start: &[u8]) -> bool {
    let Some(header) = start.get(..BLOCK_BYTES as usize).map(Header::from_byte_slice) else { return false };
    let mut summed = header.clone();
    summed.set_cksum();
    matches!(&start[257..263], b"ustar\0" | b"ustar ") || header.cksum().ok() == summed.cksum().ok()
}

/// Shorter if the stream is.
pub(super) fn next_block(stream: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut block = Vec::with_capacity(BLOCK_BYTES as usize);
    stream.take(BLOCK_BYTES).read_to_end(&mut block).map(|_| block)
}

/// Says whether the archive has the block of zeros that marks its end.
pub(super) fn unpack(stream: &mut dyn Read, destination: &mut Destination<'_>) -> UnpackResult<bool> {
    // The pax records that describe the next entry.
    let mut records = None;
    loop {
        let block = next_block(stream)?;
        if is_zeros(&block) && (block.len() as u64).is_multiple_of(BLOCK_BYTES) {
            if records.is_some() {
                return Err(io::Error::other("its last entry is missing").into());
            }
            return check_padding(stream).map(|()| !block.is_empty());
        }
        let (stream, kind) = (&mut block.chain(&mut *stream), block.get(156).copied());
        match kind {
            Some(VOLUME_LABEL) if is_header(&block) => destination.charge(0)?,
            Some(b'g') => check_global_attributes(&read_records(stream)?, destination)?,
            // The second is Solaris's.
            Some(b'x' | b'X') if records.is_none() => records = Some(read_records(stream)?),
            _ => unpack_entry(stream, &Attributes::parse(&records.take().unwrap_or_default())?, destination)?,
        }
    }
}

fn read_records(stream: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut archive = Archive::new(&mut *stream);
    let mut entry = archive.entries()?.raw(true).next().ok_or(io::ErrorKind::UnexpectedEof)??;
    if entry.size() > MAX_HEADER_BYTES {
        return Err(too_long());
    }
    let mut records = vec![0; entry.size() as usize];
    entry.read_exact(&mut records)?;
    skip(stream, padding_after(records.len() as u64)).map(|()| records)
}

/// `git archive` puts the commit's name in these. Any that would rename or resize every later entry are refused.
fn check_global_attributes(records: &[u8], destination: &mut Destination<'_>) -> UnpackResult {
    let attributes = Attributes::parse(records)?;
    let keys = ["path", "linkpath", "size", "GNU.sparse.name", "GNU.sparse.size", "GNU.sparse.realsize"];
    match keys.into_iter().find(|key| attributes.get(key).is_some()) {
        Some(key) => {
            Err(UnpackFailure::Refused(format!("a global pax header gives every entry one `{key}`")))
        }
        None => destination.charge(records.len() as u64),
    }
}

fn unpack_entry(
    stream: &mut dyn Read,
    attributes: &Attributes<'_>,
    destination: &mut Destination<'_>,
) -> UnpackResult {
    let allowance = Cell::new(MAX_HEADER_BYTES);
    let mut archive = Archive::new(Rationed { stream: &mut *stream, allowance: &allowance });
    let mut entry = archive.entries()?.next().ok_or(io::Error::from(io::ErrorKind::UnexpectedEof))??;
    allowance.set(u64::MAX);

    let text = |key, own: &[u8]| attributes.get(key).or(own.split(|byte| *byte == 0).next()).map(Vec::from);
    let name = text("path", &path_of(&entry)).unwrap_or_default();
    let target = text("linkpath", &entry.link_name_bytes().unwrap_or_default()).unwrap_or_default();
    if entry.pax_extensions()?.is_some() {
        return Err(refused(&name, "has pax attributes twice, or after its long name"));
    }
    let header = entry.header().clone();
    let size = match (header.entry_type(), attributes.get("size")) {
        // No data follows these, whatever size they give. Skipping that much would swallow entries.
        (EntryType::Directory | EntryType::Link | EntryType::Symlink, _) => 0,
        (EntryType::GNUSparse, _) | (_, None) => entry.size(),
        (_, Some(size)) => pax::number(size).ok_or_else(|| refused(&name, "has a size that is no number"))?,
    };
    destination.charge(size)?;
    if header.entry_type() == EntryType::GNUSparse {
        destination.file(&name, header.mode()?, size, &mut entry)?;
        io::copy(&mut entry, &mut io::sink())?;
        return Ok(skip(stream, padding_after(header.entry_size()?))?);
    }
    let mut data = stream.take(size);
    match header.entry_type() {
        EntryType::Regular if name.ends_with(b"/") && size > 0 => return Err(directory_with_data(&name)),
        kind if kind.is_dir()
            || kind.as_byte() == DUMPED_DIRECTORY
            || (kind.is_file() && name.ends_with(b"/")) =>
        {
            destination.directory(&name, header.mode().ok())?
        }
        EntryType::Regular | EntryType::Continuous => match SparseMap::of(attributes, size, &mut data)? {
            None => destination.file(&name, header.mode()?, size, &mut data)?,
            Some(sparse) => {
                let (name, length) = (sparse.name.clone().unwrap_or(name), sparse.length);
                destination.charge_bytes(length.saturating_sub(size))?;
                destination.file(&name, header.mode()?, length, &mut sparse.filled_from(&mut data))?;
            }
        },
        EntryType::Symlink => destination.symbolic_link(&name, target)?,
        EntryType::Link => destination.hard_link(&name, &target)?,
        EntryType::Char | EntryType::Block => return Err(refused(&name, "is a device")),
        EntryType::Fifo => return Err(refused(&name, "is a named pipe")),
        _ => return Err(refused(&name, "is neither a file, a directory nor a link")),
    }
    let unread = data.limit().saturating_add(padding_after(size));
    Ok(skip(stream, unread)?)
}

/// The crate drops the folders in a ustar header's prefix unless its version is `00`, which some writers leave out.
fn path_of(entry: &Entry<'_, impl Read>) -> Vec<u8> {
    let (mut header, path) = (entry.header().clone(), entry.path_bytes());
    if &header.as_bytes()[257..263] != b"ustar\0" || path != header.path_bytes() {
        return path.into_owned();
    }
    header.as_mut_bytes()[263..265].copy_from_slice(b"00");
    header.path_bytes().into_owned()
}

/// Fails once its allowance has been read, since the crate sets no limit on a long name.
struct Rationed<'a> {
    stream: &'a mut dyn Read,
    allowance: &'a Cell<u64>,
}

impl Read for Rationed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(buffer)?;
        self.allowance.set(self.allowance.get().checked_sub(count as u64).ok_or_else(too_long)?);
        Ok(count)
    }
}

fn too_long() -> io::Error {
    io::Error::other("a header is far too long")
}

/// Reads on to the compressor's own trailer, which is what shows a cut near the end.
fn check_padding(stream: &mut dyn Read) -> UnpackResult {
    let mut has_only_zeros = true;
    for _ in 0..MAX_PADDING_BYTES / BLOCK_BYTES {
        let block = match next_block(stream) {
            Err(cause) if is_trailing_bytes(&cause) => return Ok(()),
            other => other?,
        };
        if (block.len() as u64) < BLOCK_BYTES {
            return Ok(());
        } else if has_only_zeros && is_header(&block) {
            let name = Header::from_byte_slice(&block).path_bytes();
            return Err(refused(&name, "follows the mark of its end, as when two archives are joined"));
        }
        has_only_zeros &= is_zeros(&block);
    }
    Err(UnpackFailure::Refused("what follows the archive's end is far too long".to_owned()))
}

fn is_zeros(block: &[u8]) -> bool {
    block.iter().all(|byte| *byte == 0)
}

fn padding_after(size: u64) -> u64 {
    size.wrapping_neg() % BLOCK_BYTES
}

fn skip(stream: &mut dyn Read, bytes: u64) -> io::Result<()> {
    let skipped = io::copy(&mut stream.take(bytes), &mut io::sink())?;
    if skipped == bytes { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
}
