//! Reading a zip file.
//!
//! The zip crate finds and describes the entries. Their decoders are those of tar's streams, since the crate's own
//! set no limit on memory, and need a C compiler for zstd.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};

use flate2::CrcReader;
use zip::read::ZipFileEntry;
use zip::{CompressionMethod as Method, System};

use super::decompress::{self, MAX_WINDOW_BYTES};
use super::destination::Destination;
use super::failure::{UnpackResult, quoted, refused};
use super::names::{MAX_PATH_BYTES, checked};
use super::reporting::{Report, Reporting};
use super::zip_directory;

const KIND_BITS: u32 = 0o170_000;
const DIRECTORY: u32 = 0o040_000;
const FILE: u32 = 0o100_000;
const LINK: u32 = 0o120_000;
const PIPE: u32 = 0o010_000;
/// All that may come before the first entry of a download that starts as a zip file.
const SPLIT_MARK_BYTES: u64 = 4;

/// `report` is told how many bytes each read brings.
pub(super) fn unpack(file: &File, destination: &mut Destination, report: Report<'_>) -> UnpackResult {
    // The order of a zip file's entries does not say which of two is meant.
    destination.refuses_updates = true;
    let mut archive = zip_directory::open(file)?;
    // Of a file that is cut short, the crate finds the end of a zip file that is stored within it, such as a `.jar`.
    destination.unpacked.lacks_end = archive.offset() > SPLIT_MARK_BYTES;
    let entries = archive.metadata();
    for index in 0..entries.len() {
        let entry = entries.entry(index).map_err(io::Error::from)?;
        let (name, size, mode) = (name_of(&entry)?, entry.size(), mode_of(&entry));
        if str::from_utf8(entry.name_raw()).is_err() {
            destination.unpacked.guessed_name.get_or_insert_with(|| quoted(&name));
        }
        destination.charge(1, size)?;
        match if name.ends_with(b"/") { DIRECTORY } else { mode & KIND_BITS } {
            DIRECTORY if size > 0 && entry.compressed_size() > 0 => {
                return Err(refused(&name, "is marked as a directory, but holds data"));
            }
            DIRECTORY => {
                destination.directory(&name, None)?;
                continue;
            }
            _ if entry.encrypted() => return Err(refused(&name, "is encrypted")),
            0 | FILE | LINK => {}
            // `zip` gives what it read from a pipe the mode of that pipe.
            PIPE if size > 0 => {}
            _ => return Err(refused(&name, "is a device, a named pipe or a socket")),
        }
        let stored = Reporting(archive.by_index_raw(index).map_err(io::Error::from)?, report);
        let stored = BufReader::with_capacity(entry.compressed_size().clamp(1, 128 << 10) as usize, stored);
        let mut contents = CrcReader::new(decoder(&entry, stored)?);
        let mut promised = (&mut contents).take(size);
        if mode & KIND_BITS == LINK {
            let mut target = Vec::new();
            (&mut promised).take(MAX_PATH_BYTES as u64).read_to_end(&mut target)?;
            destination.symbolic_link(&name, target)?;
        } else {
            destination.file(&name, mode, size, &mut promised)?;
        }
        // It is left unread if the entry is left out.
        io::copy(&mut promised, &mut io::sink())?;
        if contents.read(&mut [0])? > 0 || contents.crc().sum() != entry.crc32() {
            return Err(refused(&name, "has another length or checksum than the zip file says"));
        }
    }
    Ok(())
}

fn decoder<'a>(entry: &ZipFileEntry<'_>, mut stored: impl BufRead + 'a) -> UnpackResult<Box<dyn Read + 'a>> {
    let name = entry.name_raw();
    Ok(match entry.compression() {
        _ if entry.compressed_size() == 0 => Box::new(io::empty()),
        Method::STORE => Box::new(stored),
        Method::DEFLATE => Box::new(flate2::bufread::DeflateDecoder::new(stored)),
        // What Windows itself writes for large files.
        Method::DEFLATE64 => Box::new(deflate64::Deflate64Decoder::with_buffer(stored)),
        Method::BZIP2 | Method::XZ | Method::ZSTD => Box::new(decompress::open(stored)),
        Method::LZMA => {
            // A version and a length of two bytes each, the properties, and the size of the window.
            let mut start = [0; 9];
            stored.read_exact(&mut start)?;
            let [.., properties, a, b, c, d] = start;
            let (size, window) = (entry.size(), u32::from_le_bytes([a, b, c, d]));
            if u64::from(window).min(size) > MAX_WINDOW_BYTES.into() {
                return Err(refused(name, "needs too much memory to decompress"));
            }
            let window = window.min(MAX_WINDOW_BYTES);
            Box::new(lzma_rust2::LzmaReader::new_with_props(stored, size, properties, window, None)?)
        }
        other => return Err(refused(name, &format!("is compressed by a method that is not read: {other}"))),
    })
}

/// In UTF-8 and with `/`, so that the tree is the same on every platform.
fn name_of(entry: &ZipFileEntry<'_>) -> UnpackResult<Vec<u8>> {
    let (written, name) = (entry.name_raw(), entry.name().map_err(io::Error::from)?);
    if name.as_bytes() != written && written.windows(2).any(|pair| matches!(pair, [0x81..=0xFF, b'\\'])) {
        let problem = "is named in an encoding that the zip file does not state, such as Shift-JIS, GBK or Big5, \
                       in which `\\` may be half of a character; pack it again with names in UTF-8, \
                       or keep it whole (`--no-unpack`)";
        return Err(refused(written, problem));
    }
    let with_slashes = name.replace('\\', "/").into_bytes();
    if matches!(with_slashes[..], [drive, b':', b'/', ..] if drive.is_ascii_alphabetic()) {
        return Err(refused(&with_slashes, "has an absolute path"));
    } else if !is_from_unix(entry) || !name.contains('\\') {
        return Ok(with_slashes);
    }
    // On Unix `\` is a character like any other. A name that would lead out on Windows is still refused.
    checked(&with_slashes, false).map(|_| name.into_owned().into_bytes())
}

fn is_from_unix(entry: &ZipFileEntry<'_>) -> bool {
    matches!(entry.system(), System::Unix | System::OsDarwin)
}

/// The Unix mode, as far as the writer recorded one. The crate would make one up, which may change a tree hash.
fn mode_of(entry: &ZipFileEntry<'_>) -> u32 {
    const DOS_DIRECTORY: u32 = 0x10;
    match entry.external_attributes() {
        attributes if is_from_unix(entry) => attributes >> 16,
        attributes if attributes & DOS_DIRECTORY != 0 && entry.size() == 0 => DIRECTORY,
        _ => FILE,
    }
}
