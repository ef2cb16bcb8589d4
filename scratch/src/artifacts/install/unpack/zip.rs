//! Reading a zip file, by its central directory.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};

use flate2::{Crc, CrcReader};
use rawzip::extra_fields::ExtraFieldId;
use rawzip::{CompressionMethod, CreatorSystem, RECOMMENDED_BUFFER_SIZE, ZipArchive, ZipFileHeaderRecord};

use super::decompress::{Compression, MAX_WINDOW_BYTES};
use super::destination::Destination;
use super::names::{MAX_PATH_BYTES, refused};
use super::reporting::ProgressReader;
use crate::artifacts::install::failure::{AttemptFailure, AttemptResult};

const KIND_BITS: u32 = 0o170_000;
const DIRECTORY: u32 = 0o040_000;
const FILE: u32 = 0o100_000;
const LINK: u32 = 0o120_000;
const PIPE: u32 = 0o010_000;

/// The upper half of code page 437, in which a name is that is not Unicode.
const CODE_PAGE: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
                         └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{A0}";

/// `report` is told how far into the file the reading is.
pub(super) fn unpack(
    file: File,
    destination: &mut Destination<'_>,
    report: &mut dyn FnMut(u64),
) -> AttemptResult {
    let mut buffer = vec![0; RECOMMENDED_BUFFER_SIZE];
    let archive = ZipArchive::from_file(file, &mut buffer).map_err(damaged)?;
    let (mut entries, mut count) = (archive.entries(&mut buffer), 0u64);
    while let Some(header) = entries.next_entry().map_err(damaged)? {
        count += 1;
        let (name, size, mode) = (name_of(&header), header.uncompressed_size_hint(), mode_of(&header));
        destination.charge(size)?;
        match mode & KIND_BITS {
            _ if matches!(name[..], [drive, b':', b'/', ..] if drive.is_ascii_alphabetic()) => {
                return Err(refused(&name, "has an absolute path"));
            }
            kind if kind == DIRECTORY || name.ends_with(b"/") => {
                destination.directory(&name)?;
                continue;
            }
            _ if header.flags().is_encrypted() => return Err(refused(&name, "is encrypted")),
            0 | FILE | LINK => {}
            // `zip` gives what it read from a pipe the mode of that pipe.
            PIPE if size > 0 => {}
            PIPE => return Err(refused(&name, "is a named pipe")),
            _ => return Err(refused(&name, "is a device or a socket")),
        }
        let entry = archive.get_entry(header.wayfinder()).map_err(damaged)?;
        let done = entry.compressed_data_range().0;
        let stored = ProgressReader { inner: entry.reader(), done, report };
        let stored =
            BufReader::with_capacity(header.compressed_size_hint().clamp(1, 128 << 10) as usize, stored);
        let mut contents = CrcReader::new(decoder(&header, &name, stored)?);
        if mode & KIND_BITS == LINK {
            let mut target = Vec::new();
            (&mut contents)
                .take(size.min(MAX_PATH_BYTES as u64))
                .read_to_end(&mut target)
                .map_err(damaged)?;
            destination.symbolic_link(&name, target)?;
        } else {
            let mut limited = (&mut contents).take(size);
            destination.file(&name, mode & 0o100 != 0, size, &mut limited)?;
            // It is left unread if the entry is left out.
            io::copy(&mut limited, &mut io::sink()).map_err(damaged)?;
        }
        if contents.read(&mut [0]).map_err(damaged)? > 0 || contents.crc().sum() != header.crc32() {
            return Err(refused(
                &name,
                "is damaged: it has another length or checksum than the zip file says",
            ));
        }
    }
    // Some old writers let a count of 16 bits wrap round.
    if count as u16 == archive.entries_hint() as u16 { Ok(()) } else { Err(damaged("entries are missing")) }
}

fn decoder<'a>(
    header: &ZipFileHeaderRecord<'_>,
    name: &[u8],
    mut stored: impl BufRead + 'a,
) -> AttemptResult<Box<dyn Read + 'a>> {
    Ok(match header.compression_method() {
        _ if header.compressed_size_hint() == 0 => Box::new(io::empty()),
        CompressionMethod::STORE => Box::new(stored),
        CompressionMethod::DEFLATE => Box::new(flate2::bufread::DeflateDecoder::new(stored)),
        // What Windows itself writes for large files.
        CompressionMethod::DEFLATE64 => Box::new(deflate64::Deflate64Decoder::with_buffer(stored)),
        CompressionMethod::BZIP2 => Compression::Bzip2.open(stored),
        CompressionMethod::XZ => Compression::Xz.open(stored),
        CompressionMethod::ZSTD => Compression::Zstandard.open(stored),
        CompressionMethod::LZMA => {
            // A version and a length of two bytes each, the properties, and the size of the window.
            let mut start = [0; 9];
            stored.read_exact(&mut start).map_err(damaged)?;
            let [.., properties, a, b, c, d] = start;
            let (size, window) = (header.uncompressed_size_hint(), u32::from_le_bytes([a, b, c, d]));
            if u64::from(window).min(size) > MAX_WINDOW_BYTES.into() {
                return Err(refused(name, "needs too much memory to decompress"));
            }
            let window = window.min(MAX_WINDOW_BYTES);
            Box::new(
                lzma_rust2::LzmaReader::new_with_props(stored, size, properties, window, None)
                    .map_err(damaged)?,
            )
        }
        other => {
            return Err(refused(name, &format!("is compressed with the method {other}, which is not read")));
        }
    })
}

/// In UTF-8 and with `/`, so that the tree is the same on every platform.
fn name_of(header: &ZipFileHeaderRecord<'_>) -> Vec<u8> {
    let written = header.file_path().as_bytes();
    let mut checksum = Crc::new();
    checksum.update(written);
    // Such a field is a version, the checksum of the name that it stands for, and the name.
    let prefix = [&[1], &checksum.sum().to_le_bytes()[..]].concat();
    let mut fields = header.extra_fields().filter(|(id, _)| *id == ExtraFieldId::INFO_ZIP_UNICODE_PATH);
    let unicode =
        fields.find_map(|(_, field)| field.strip_prefix(&prefix[..]).filter(|name| !name.is_empty()));
    let character = |byte: &u8| match byte.checked_sub(0x80) {
        Some(index) => CODE_PAGE.chars().nth(index.into()).unwrap_or_default(),
        None => char::from(*byte),
    };
    // Many writers use UTF-8 without saying so.
    let name = str::from_utf8(unicode.unwrap_or(written));
    name.map_or_else(|_| written.iter().map(character).collect(), str::to_owned)
        .replace('\\', "/")
        .into_bytes()
}

/// The Unix mode, as far as the writer recorded one.
fn mode_of(header: &ZipFileHeaderRecord<'_>) -> u32 {
    const DOS_DIRECTORY: u32 = 0x10;
    let attributes = header.external_attributes();
    match header.version_made_by().creator_system() {
        CreatorSystem::UNIX | CreatorSystem::MACOS => attributes >> 16,
        _ if attributes & DOS_DIRECTORY != 0 && header.uncompressed_size_hint() == 0 => DIRECTORY,
        _ => FILE,
    }
}

fn damaged(cause: impl ToString) -> AttemptFailure {
    super::names::damaged(io::Error::other(format!("as a zip file, {}", cause.to_string())))
}
