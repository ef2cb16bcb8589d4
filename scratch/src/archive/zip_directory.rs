//! Opening a zip file such that no entry is lost.
//!
//! The zip crate keeps the last of two entries with one name, and believes the count at the file's end. Writers
//! without Zip64, as macOS's was, let that count wrap round at 65,536. So the directory's records are counted here.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};

use zip::ZipArchive;

use super::failure::{UnpackResult, refused};
use crate::{Error, ErrorKind};

/// `file` is our own copy, and may get a corrected end.
pub(super) fn open(mut file: &File) -> UnpackResult<ZipArchive<BufReader<&File>>> {
    let read = |file| ZipArchive::new(BufReader::new(file)).map_err(io::Error::from);
    let mut archive = read(file)?;
    let (start, offset) = (archive.central_directory_start(), archive.offset());
    let (count, names, length) = survey(file, start)?;
    if count > u16::MAX.into() && names != archive.len() {
        let end = file.seek(SeekFrom::End(0))?;
        let write_failed = |cause| Error::new(ErrorKind::Io, format!("cannot add to the download: {cause}"));
        file.write_all(&zip64_end(count, start - offset, length, end - offset)).map_err(write_failed)?;
        archive = read(file)?;
    }
    if archive.len() == names { Ok(archive) } else { Err(io::Error::other("entries are missing").into()) }
}

/// The number of records in the directory at `start`, that of their names, and its length in bytes.
fn survey(file: &File, start: u64) -> UnpackResult<(u64, usize, u64)> {
    let (mut reader, mut record) = (BufReader::new(file), [0; 46]);
    let (mut seen, mut count, mut length) = (HashMap::new(), 0, 0);
    reader.seek(SeekFrom::Start(start))?;
    while reader.read_exact(&mut record).is_ok() && record.starts_with(b"PK\x01\x02") {
        let [name, extra, comment] = [28, 30, 32].map(|at| u16::from_le_bytes([record[at], record[at + 1]]));
        let (mut name, rest) = (vec![0; name.into()], u32::from(extra) + u32::from(comment));
        reader.read_exact(&mut name)?;
        reader.seek_relative(rest.into())?;
        (count, length) = (count + 1, length + (record.len() + name.len()) as u64 + u64::from(rest));
        // The checksum, the length and the mode.
        let contents = [16, 24, 38].map(|at| record[at..].first_chunk::<4>().copied());
        if *seen.entry(name.clone()).or_insert(contents) != contents {
            return Err(refused(&name, "occurs twice, with different contents"));
        }
    }
    Ok((count, seen.len(), length))
}

/// The three records that end a Zip64 file, for the position `end`. PKWARE's APPNOTE has them in 4.3.14 to 4.3.16.
fn zip64_end(count: u64, start: u64, length: u64, end: u64) -> Vec<u8> {
    let (versions, numbers) = ([45, 0, 45, 0], [count, count, length, start].map(u64::to_le_bytes));
    let record = [&b"PK\x06\x06"[..], &44_u64.to_le_bytes(), &versions, &[0; 8], numbers.as_flattened()];
    let locator = [&b"PK\x06\x07"[..], &[0; 4], &end.to_le_bytes(), &1_u32.to_le_bytes()];
    let classic = [&b"PK\x05\x06"[..], &[0; 4], &[0xFF; 12], &[0; 2]];
    [record.concat(), locator.concat(), classic.concat()].concat()
}
