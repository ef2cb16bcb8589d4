//! Reading a zip file, by its central directory.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};

use flate2::{Crc, CrcReader};
use rawzip::extra_fields::ExtraFieldId;
use rawzip::{CompressionMethod, CreatorSystem, RECOMMENDED_BUFFER_SIZE, ZipArchive, ZipFileHeaderRecord};

use super::decompress::{Compression, MAX_WINDOW_BYTES};
use super::destination::Destination;
use super::names::{MAX_PATH_BYTES, checked, directory_with_data, quoted, refused};
use super::reporting::ProgressReader;
use super::rules::Rules;
use crate::artifacts::install::failure::{AttemptFailure, AttemptResult};

const KIND_BITS: u32 = 0o170_000;
const DIRECTORY: u32 = 0o040_000;
const FILE: u32 = 0o100_000;
const LINK: u32 = 0o120_000;
const PIPE: u32 = 0o010_000;

/// The upper half of code page 437, in which a name is that is not Unicode.
const CODE_PAGE: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
                         └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{A0}";

/// `report` is told how far into the file the reading is. Returns the first name that is not Unicode.
pub(super) fn unpack(
    file: File,
    destination: &mut Destination<'_>,
    report: &mut dyn FnMut(u64),
) -> AttemptResult<Option<String>> {
    let (rules, mut guessed_name) = (destination.rules, None);
    // The order of a zip file's entries does not say which of two is meant.
    destination.allows_updates = rules == Rules::Former;
    let mut buffer = vec![0; RECOMMENDED_BUFFER_SIZE];
    let archive = ZipArchive::from_file(file, &mut buffer).map_err(damaged)?;
    let (mut entries, mut count) = (archive.entries(&mut buffer), 0u64);
    while let Some(header) = entries.next_entry().map_err(damaged)? {
        count += 1;
        let (name, size, mode) =
            (name_of(&header, rules, &mut guessed_name)?, header.uncompressed_size_hint(), mode_of(&header));
        destination.count_entry(size)?;
        match mode & KIND_BITS {
            kind if kind == DIRECTORY || name.ends_with(b"/") => {
                if size > 0 && header.compressed_size_hint() > 0 && rules == Rules::Current {
                    return Err(directory_with_data(&name));
                }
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
        let mut contents = CrcReader::new(decoder(&header, &name, stored, rules)?);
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
    if count as u16 == archive.entries_hint() as u16 {
        Ok(guessed_name)
    } else {
        Err(damaged("entries are missing"))
    }
}

fn decoder<'a>(
    header: &ZipFileHeaderRecord<'_>,
    name: &[u8],
    mut stored: impl BufRead + 'a,
    rules: Rules,
) -> AttemptResult<Box<dyn Read + 'a>> {
    Ok(match header.compression_method() {
        _ if header.compressed_size_hint() == 0 => Box::new(io::empty()),
        CompressionMethod::STORE => Box::new(stored),
        CompressionMethod::DEFLATE => Box::new(flate2::bufread::DeflateDecoder::new(stored)),
        // What Windows itself writes for large files.
        CompressionMethod::DEFLATE64 => Box::new(deflate64::Deflate64Decoder::with_buffer(stored)),
        CompressionMethod::BZIP2 => Compression::Bzip2.open(stored, rules),
        CompressionMethod::XZ => Compression::Xz.open(stored, rules),
        CompressionMethod::ZSTD => Compression::Zstandard.open(stored, rules),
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
fn name_of(
    header: &ZipFileHeaderRecord<'_>,
    rules: Rules,
    first_guess: &mut Option<String>,
) -> AttemptResult<Vec<u8>> {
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
    let name = match str::from_utf8(unicode.unwrap_or(written)) {
        Ok(name) => name.to_owned(),
        Err(_)
            if rules == Rules::Current
                && written.windows(2).any(|pair| matches!(pair, [0x81..=0xFF, b'\\'])) =>
        {
            let problem = "is named in an encoding that the zip file does not state, such as Shift-JIS, GBK or Big5, \
                           in which `\\` may be half of a character; pack it again with names in UTF-8, \
                           or keep it whole (`--no-unpack`)";
            return Err(refused(written, problem));
        }
        Err(_) => {
            let name: String = written.iter().map(character).collect();
            first_guess.get_or_insert_with(|| quoted(name.as_bytes()));
            name
        }
    };
    let with_slashes = name.replace('\\', "/").into_bytes();
    if matches!(with_slashes[..], [drive, b':', b'/', ..] if drive.is_ascii_alphabetic()) {
        return Err(refused(&with_slashes, "has an absolute path"));
    } else if rules == Rules::Former || !is_from_unix(header) || !name.contains('\\') {
        return Ok(with_slashes);
    }
    // On Unix `\` is a character like any other. A name that would lead out on Windows is still refused.
    checked(&with_slashes, false).map(|_| name.into_bytes())
}

fn is_from_unix(header: &ZipFileHeaderRecord<'_>) -> bool {
    matches!(header.version_made_by().creator_system(), CreatorSystem::UNIX | CreatorSystem::MACOS)
}

/// The Unix mode, as far as the writer recorded one.
fn mode_of(header: &ZipFileHeaderRecord<'_>) -> u32 {
    const DOS_DIRECTORY: u32 = 0x10;
    let attributes = header.external_attributes();
    if is_from_unix(header) {
        attributes >> 16
    } else if attributes & DOS_DIRECTORY != 0 && header.uncompressed_size_hint() == 0 {
        DIRECTORY
    } else {
        FILE
    }
}

fn damaged(cause: impl ToString) -> AttemptFailure {
    super::names::damaged(io::Error::other(format!("as a zip file, {}", cause.to_string())))
}
