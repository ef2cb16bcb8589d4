//! Reading a tar stream as GNU tar does.
//!
//! The tar crate reads the fields of each header. Its own reader would misjudge where the next one begins, after a
//! link that claims a size or a pax record with a line break, as macOS writes them. It also sets no limit on a long
//! name or a sparse file's map, and does not read the sparse files of pax.

use std::collections::HashMap;
use std::io::{self, Read};

use tar::{EntryType, Header};

use super::decompress::is_trailing_bytes;
use super::destination::Destination;
use super::failure::{UnpackFailure, UnpackResult, refused};
use super::pax::{self, Attributes};
use super::sparse;

const BLOCK_BYTES: usize = 512;
/// An entry's long name and attributes stay in memory, however long they claim to be.
const MAX_EXTENSION_BYTES: u64 = 1 << 20;
/// What may follow the last entry, where tar pads to a whole record.
const MAX_PADDING_BYTES: usize = 64 << 20;

/// The entries that describe the next one, by their type: `x` for pax's attributes, `L` for a name, `K` for a target.
type Extensions = HashMap<u8, Vec<u8>>;

/// The oldest format and a volume label have no magic word, so their checksum tells.
pub(super) fn is_header(start: &[u8]) -> bool {
    let has_magic = |block: &[u8]| matches!(&block[257..263], b"ustar\0" | b"ustar ");
    start.get(..BLOCK_BYTES).is_some_and(|block| has_magic(block) || has_checksum(block))
}

/// The checksum's own field counts as spaces. Old programs summed signed bytes.
fn has_checksum(block: &[u8]) -> bool {
    let bytes = || block[..148].iter().chain(&[b' '; 8]).chain(&block[156..]).copied();
    let sums = || [bytes().map(i32::from).sum(), bytes().map(|byte| i32::from(byte as i8)).sum()];
    let written = (block.len() == BLOCK_BYTES).then(|| Header::from_byte_slice(block).cksum());
    written.is_some_and(|written| written.is_ok_and(|sum| sums().contains(&(sum as i32))))
}

/// Shorter if the stream is.
pub(super) fn next_block(stream: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut block = Vec::with_capacity(BLOCK_BYTES);
    stream.take(BLOCK_BYTES as u64).read_to_end(&mut block).map(|_| block)
}

pub(super) fn unpack(stream: &mut dyn Read, destination: &mut Destination) -> UnpackResult {
    let mut extensions = Extensions::new();
    loop {
        let mut block = next_block(stream)?;
        if is_zeros(&block) && block.len().is_multiple_of(BLOCK_BYTES) && extensions.is_empty() {
            destination.unpacked.lacks_end = block.is_empty();
            return check_padding(stream);
        } else if !has_checksum(&block) {
            return Err(io::Error::other("an entry's header is missing, or has a wrong checksum").into());
        } else if &block[257..263] == b"ustar\0" {
            // Some writers leave this version out, and the crate would then drop the folders in the name's prefix.
            block[263..265].copy_from_slice(b"00");
        }
        let header = Header::from_byte_slice(&block);
        match header.entry_type().as_byte() {
            // GNU tar's name for the archive itself.
            b'V' => destination.charge(1, 0)?,
            b'g' => check_global_attributes(&read_extension(header, stream)?, destination)?,
            kind @ (b'x' | b'X' | b'L' | b'K') => {
                // Solaris has its own letter for attributes.
                let kind = if kind == b'X' { b'x' } else { kind };
                if extensions.insert(kind, read_extension(header, stream)?).is_some() {
                    return Err(io::Error::other("an entry has pax attributes or a long name twice").into());
                }
            }
            _ => unpack_entry(header, &std::mem::take(&mut extensions), stream, destination)?,
        }
    }
}

fn read_extension(header: &Header, stream: &mut dyn Read) -> io::Result<Vec<u8>> {
    let size @ ..=MAX_EXTENSION_BYTES = header.entry_size()? else {
        return Err(io::Error::other("a header is far too long"));
    };
    let mut text = vec![0; (size as usize).next_multiple_of(BLOCK_BYTES)];
    stream.read_exact(&mut text)?;
    text.truncate(size as usize);
    Ok(text)
}

/// `git archive` puts the commit's name in these. Any that would rename or resize every later entry are refused.
fn check_global_attributes(records: &[u8], destination: &mut Destination) -> UnpackResult {
    let attributes = Attributes::parse(records)?;
    let keys = ["path", "linkpath", "size", "GNU.sparse.name", "GNU.sparse.size", "GNU.sparse.realsize"];
    let Some(key) = keys.into_iter().find(|key| attributes.get(key).is_some()) else {
        return destination.charge(1, records.len() as u64);
    };
    Err(UnpackFailure::Refused(format!("a global pax header gives every entry one `{key}`")))
}

fn unpack_entry(
    header: &Header,
    extensions: &Extensions,
    stream: &mut dyn Read,
    destination: &mut Destination,
) -> UnpackResult {
    let attributes = Attributes::parse(extensions.get(&b'x').map_or(&[], Vec::as_slice))?;
    let text = |key, kind| attributes.get(key).or_else(|| extensions.get(&kind)?.split(|it| *it == 0).next());
    let (own_name, own_target) = (header.path_bytes(), header.link_name_bytes().unwrap_or_default());
    let name = attributes.get("GNU.sparse.name").or(text("path", b'L')).unwrap_or(&own_name);
    let (target, kind) = (text("linkpath", b'K').unwrap_or(&own_target), header.entry_type());
    let size = match (kind, attributes.get("size")) {
        // No data follows these, whatever size they give. Skipping that much would swallow entries.
        (EntryType::Directory | EntryType::Link | EntryType::Symlink, _) => 0,
        (_, Some(size)) => pax::number(size)?,
        (_, None) => header.entry_size()?,
    };
    destination.charge(1, size)?;
    let mut data = stream.take(size);
    match kind {
        EntryType::Regular if name.ends_with(b"/") && size > 0 => {
            return Err(refused(name, "is marked as a directory, but holds data"));
        }
        // `D` is a directory in GNU tar's incremental archives, and the oldest format has only the slash.
        _ if kind.is_dir() || kind.as_byte() == b'D' || (kind.is_file() && name.ends_with(b"/")) => {
            destination.directory(name, header.mode().ok())?
        }
        EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => {
            let (length, mut contents) = sparse::expand(header, &attributes, &mut data)?;
            destination.charge(0, length.saturating_sub(size))?;
            destination.file(name, header.mode()?, length, &mut contents)?;
        }
        EntryType::Symlink => destination.symbolic_link(name, target.to_vec())?,
        EntryType::Link => destination.hard_link(name, target)?,
        EntryType::Char | EntryType::Block => return Err(refused(name, "is a device")),
        EntryType::Fifo => return Err(refused(name, "is a named pipe")),
        _ => return Err(refused(name, "is neither a file, a directory nor a link")),
    }
    // The data of an entry that is left out, and the zeros that fill the last block.
    data.set_limit(data.limit().saturating_add(size.wrapping_neg() % BLOCK_BYTES as u64));
    io::copy(&mut data, &mut io::sink())?;
    if data.limit() == 0 { Ok(()) } else { Err(io::Error::from(io::ErrorKind::UnexpectedEof).into()) }
}

/// Reads on to the compressor's own trailer, which is what shows a cut near the end.
fn check_padding(stream: &mut dyn Read) -> UnpackResult {
    let mut has_only_zeros = true;
    for _ in 0..MAX_PADDING_BYTES / BLOCK_BYTES {
        let block = match next_block(stream) {
            Err(cause) if is_trailing_bytes(&cause) => return Ok(()),
            other => other?,
        };
        if block.len() < BLOCK_BYTES {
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
