//! Reading a tar stream as GNU tar does. The `tar` crate decodes each header.

use std::io::{self, Read};

use tar::{EntryType, Header};

use super::decompress::is_trailing_bytes;
use super::destination::Destination;
use super::names::{damaged, directory_with_data, refused};
use super::pax::{self, Attributes};
use super::rules::Rules;
use super::sparse::SparseMap;
use crate::artifacts::install::failure::{AttemptFailure, AttemptResult};

const BLOCK_BYTES: usize = 512;
/// An entry's long name and attributes stay in memory, however long they claim to be.
const MAX_PREAMBLE_BYTES: u64 = 1 << 20;
/// What may follow the last entry, where tar pads to a whole record.
const MAX_PADDING_BYTES: usize = 64 << 20;
/// GNU tar's entry for the name of the archive itself.
const VOLUME_LABEL: u8 = b'V';
/// GNU tar's entry for a directory in an incremental archive.
const DUMPED_DIRECTORY: u8 = b'D';
const USTAR: &[u8] = b"ustar\0";

/// What earlier headers say about the next entry.
#[derive(Default)]
struct Preamble {
    long_name: Option<Vec<u8>>,
    long_target: Option<Vec<u8>>,
    attributes: Option<Vec<u8>>,
    bytes: u64,
}

/// The oldest format and a volume label have no magic word, so their checksum tells.
pub(super) fn is_header(start: &[u8]) -> bool {
    start.get(..BLOCK_BYTES).is_some_and(|block| {
        matches!(&block[257..263], USTAR | b"ustar ") || has_right_checksum(Header::from_byte_slice(block))
    })
}

/// Shorter if the stream is.
pub(super) fn next_block(stream: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut block = Vec::with_capacity(BLOCK_BYTES);
    stream.take(BLOCK_BYTES as u64).read_to_end(&mut block).map(|_| block)
}

/// Says whether the archive has the block of zeros that marks its end.
pub(super) fn unpack(stream: &mut dyn Read, destination: &mut Destination<'_>) -> AttemptResult<bool> {
    let mut preamble = Preamble::default();
    loop {
        let block = next_block(stream).map_err(damaged)?;
        if block.len().is_multiple_of(BLOCK_BYTES) && is_zeros(&block) {
            if preamble.long_name.or(preamble.long_target).or(preamble.attributes).is_some() {
                return Err(damaged(io::Error::other("its last entry is missing")));
            }
            check_padding(stream, destination.rules)?;
            return Ok(!block.is_empty());
        }
        let header = header_in(block, destination.rules).map_err(damaged)?;
        if header.entry_type() == EntryType::XGlobalHeader {
            pass_global_attributes(&header, stream, destination)?;
        } else if !preamble.absorb(&header, stream).map_err(damaged)? {
            add(destination, &header, &std::mem::take(&mut preamble), stream)?;
        }
    }
}

/// `git archive` puts the commit's name in these. Any that would rename or resize every later entry are refused.
fn pass_global_attributes(
    header: &Header,
    stream: &mut dyn Read,
    destination: &mut Destination<'_>,
) -> AttemptResult {
    let size = header.entry_size().map_err(damaged)?;
    destination.charge(size)?;
    if destination.rules == Rules::Former {
        return skip(stream, size.saturating_add(padding_after(size))).map_err(damaged);
    } else if size > MAX_PREAMBLE_BYTES {
        return Err(damaged(io::Error::other("a header is far too long")));
    }
    let mut records = vec![0; size as usize];
    stream.read_exact(&mut records).and_then(|()| skip(stream, padding_after(size))).map_err(damaged)?;
    let attributes = Attributes::parse(&records, Rules::Current).map_err(damaged)?;
    let keys = ["path", "linkpath", "size", "GNU.sparse.name", "GNU.sparse.size", "GNU.sparse.realsize"];
    match keys.into_iter().find(|key| attributes.get(key).is_some()) {
        Some(key) => {
            Err(AttemptFailure::bad_archive(format!("a global pax header gives every entry one `{key}`")))
        }
        None => Ok(()),
    }
}

fn header_in(mut block: Vec<u8>, rules: Rules) -> io::Result<Header> {
    if block.len() < BLOCK_BYTES {
        return Err(io::Error::other("it ends within a header"));
    } else if !has_right_checksum(Header::from_byte_slice(&block)) {
        return Err(io::Error::other("a header has a wrong checksum"));
    }
    // With any other version, the crate would drop the folders in the header's prefix.
    if rules == Rules::Current && &block[257..263] == USTAR {
        block[263..265].copy_from_slice(b"00");
    }
    Ok(Header::from_byte_slice(&block).clone())
}

/// Some old programs summed signed bytes.
fn has_right_checksum(header: &Header) -> bool {
    let block = header.as_bytes();
    let bytes = || block[..148].iter().chain(&[b' '; 8]).chain(&block[156..]);
    header.cksum().map(i64::from).is_ok_and(|written| {
        written == bytes().map(|byte| i64::from(*byte)).sum::<i64>()
            || written == bytes().map(|byte| i64::from(byte.cast_signed())).sum::<i64>()
    })
}

impl Preamble {
    /// Says whether `header` was no entry of its own. Its data has then been read.
    fn absorb(&mut self, header: &Header, stream: &mut dyn Read) -> io::Result<bool> {
        let slot = match header.entry_type().as_byte() {
            b'L' => Some(&mut self.long_name),
            b'K' => Some(&mut self.long_target),
            // The second is Solaris's.
            b'x' | b'X' => Some(&mut self.attributes),
            VOLUME_LABEL => None,
            _ => return Ok(false),
        };
        let size = if slot.is_some() { header.entry_size()? } else { 0 };
        self.bytes = self.bytes.saturating_add(size).saturating_add(BLOCK_BYTES as u64);
        if self.bytes > MAX_PREAMBLE_BYTES {
            return Err(io::Error::other("a header is far too long"));
        }
        if let Some(slot) = slot {
            stream.read_exact(slot.insert(vec![0; size as usize]))?;
        }
        skip(stream, padding_after(size)).map(|()| true)
    }
}

fn add(
    destination: &mut Destination<'_>,
    header: &Header,
    preamble: &Preamble,
    stream: &mut dyn Read,
) -> AttemptResult {
    let (kind, rules) = (header.entry_type(), destination.rules);
    let attributes = Attributes::parse(preamble.attributes.as_deref().unwrap_or_default(), rules);
    let attributes = attributes.map_err(damaged)?;
    let text = |key, long: &Option<Vec<u8>>, short: &[u8]| {
        let long = long.as_ref().and_then(|long| long.split(|byte| *byte == 0).next());
        let best =
            if rules == Rules::Current { attributes.get(key).or(long) } else { long.or(attributes.get(key)) };
        best.unwrap_or(short).to_vec()
    };
    let name = text("path", &preamble.long_name, &header.path_bytes());
    let target = text("linkpath", &preamble.long_target, &header.link_name_bytes().unwrap_or_default());
    let size = match (kind, attributes.get("size").map(pax::number)) {
        // No data follows these, whatever size they give. Skipping that much would swallow entries.
        (EntryType::Directory | EntryType::Link | EntryType::Symlink, _) if rules == Rules::Current => 0,
        (_, Some(Some(size))) => size,
        (_, Some(None)) if rules == Rules::Current => {
            return Err(refused(&name, "has a size that is no number"));
        }
        _ => header.entry_size().map_err(damaged)?,
    };
    destination.count_entry(size)?;
    let gnu_map = (kind == EntryType::GNUSparse).then(|| SparseMap::of_gnu(header, size, stream));
    let gnu_map = gnu_map.transpose().map_err(damaged)?;
    let mut data = stream.take(size);
    match kind {
        EntryType::Directory => destination.directory(&name)?,
        // The oldest form of a directory.
        EntryType::Regular if name.ends_with(b"/") => {
            if size > 0 && rules == Rules::Current {
                return Err(directory_with_data(&name));
            }
            destination.directory(&name)?
        }
        EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => {
            let is_executable = header.mode().map_err(damaged)? & 0o100 != 0;
            match SparseMap::of_pax(&attributes, size, &mut data).map_err(damaged)?.or(gnu_map) {
                None => destination.file(&name, is_executable, size, &mut data)?,
                Some(sparse) => {
                    let (name, length) = (sparse.name.clone().unwrap_or(name), sparse.length);
                    destination.charge_bytes(length.saturating_sub(size))?;
                    destination.file(&name, is_executable, length, &mut sparse.filled_from(&mut data))?;
                }
            }
        }
        EntryType::Symlink => destination.symbolic_link(&name, target)?,
        EntryType::Link => destination.hard_link(&name, &target)?,
        EntryType::Char | EntryType::Block => return Err(refused(&name, "is a device")),
        EntryType::Fifo => return Err(refused(&name, "is a named pipe")),
        other if other.as_byte() == DUMPED_DIRECTORY => destination.directory(&name)?,
        _ => return Err(refused(&name, "is neither a file, a directory nor a link")),
    }
    let unread = data.limit().saturating_add(padding_after(size));
    skip(stream, unread).map_err(damaged)
}

/// Reads on to the compressor's own trailer, which is what shows a cut near the end.
fn check_padding(stream: &mut dyn Read, rules: Rules) -> AttemptResult {
    let mut has_only_zeros = true;
    for _ in 0..MAX_PADDING_BYTES / BLOCK_BYTES {
        let block = match next_block(stream) {
            Err(cause) if is_trailing_bytes(&cause) => return Ok(()),
            other => other.map_err(damaged)?,
        };
        if block.len() < BLOCK_BYTES {
            return Ok(());
        } else if rules == Rules::Current
            && has_only_zeros
            && has_right_checksum(Header::from_byte_slice(&block))
        {
            let name = Header::from_byte_slice(&block).path_bytes();
            return Err(refused(&name, "follows the mark of its end, as when two archives are joined"));
        }
        has_only_zeros &= is_zeros(&block);
    }
    Err(AttemptFailure::bad_archive("what follows the archive's end is far too long"))
}

fn is_zeros(block: &[u8]) -> bool {
    block.iter().all(|byte| *byte == 0)
}

fn padding_after(size: u64) -> u64 {
    size.wrapping_neg() % BLOCK_BYTES as u64
}

fn skip(stream: &mut dyn Read, mut bytes: u64) -> io::Result<()> {
    let mut block = [0; BLOCK_BYTES];
    while bytes > 0 {
        let count = bytes.min(BLOCK_BYTES as u64);
        stream.read_exact(&mut block[..count as usize])?;
        bytes -= count;
    }
    Ok(())
}
