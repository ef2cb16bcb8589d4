//! Telling what a download is, and unpacking it accordingly. The first bytes tell, since a URL often does not.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use super::decompress;
use super::destination::Destination;
pub(crate) use super::destination::Unpacked;
use super::failure::{UnpackFailure, UnpackResult};
use super::limits::SizeLimits;
use super::reporting::Reporting;
use super::tar::{self, next_block};
use crate::error::IoContext;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Format {
    Zip,
    Tar,
    CompressedTar,
}

impl Format {
    fn of(start: &[u8]) -> Option<Self> {
        match start {
            _ if tar::is_header(start) => Some(Self::Tar),
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Some(Self::Zip),
            // This marks a file that was to be split, but fitted into one part.
            [b'P', b'K', 7, 8, b'P', b'K', ..] => Some(Self::Zip),
            _ => decompress::is_compressed(start).then_some(Self::CompressedTar),
        }
    }
}

/// `None` for what is no archive, such as a compressed table. Fails if its start cannot be decompressed.
pub(crate) fn probe(download: &Path) -> io::Result<Option<Format>> {
    let mut file = BufReader::new(File::open(download)?);
    Ok(match Format::of(file.fill_buf()?) {
        Some(Format::CompressedTar) if !tar::is_header(&next_block(&mut decompress::open(file))?) => None,
        format => format,
    })
}

/// Fills the empty directory `tree` from our own copy of a download, telling `report` how many bytes each read brings.
///
/// With a `file_name` it stays whole. Otherwise each path loses `strip` folders.
pub(crate) fn unpack(
    download: &Path,
    file_name: Option<&str>,
    strip: u32,
    tree: &Path,
    limits: &SizeLimits,
    report: &mut dyn FnMut(u64),
) -> UnpackResult<Unpacked> {
    let file = File::options().read(true).write(true).open(download).cannot("read", download)?;
    let length = file.metadata().cannot("read", download)?.len();
    let mut destination = Destination::new(tree, strip, limits);
    let mut reader = BufReader::with_capacity(128 << 10, Reporting(&file, report));
    match (file_name, Format::of(reader.fill_buf().cannot("read", download)?)) {
        (Some(name), _) => {
            destination.charge(1, length)?;
            destination.file(name.as_bytes(), 0o644, length, &mut reader)?;
        }
        #[cfg(any(unix, windows))]
        (_, Some(Format::Zip)) => super::zip::unpack(&file, &mut destination, reader.into_inner().1)?,
        (_, Some(Format::Tar)) => tar::unpack(&mut reader, &mut destination)?,
        (_, Some(Format::CompressedTar)) => tar::unpack(&mut decompress::open(reader), &mut destination)?,
        _ => {
            let what = if length == 0 { "empty" } else { "of an unknown format" };
            let reason = format!("it is {what}, not a .zip, .tar.gz, .tar.xz, .tar.zst, .tar.bz2 or .tar");
            return Err(UnpackFailure::Refused(reason));
        }
    }
    destination.finish()
}

/// Fills the empty directory `tree` with the plain tar of a shared entry.
#[cfg(feature = "shared")]
pub(crate) fn unpack_entry(archive: &mut dyn io::Read, tree: &Path, limits: &SizeLimits) -> UnpackResult {
    let mut destination = Destination::new(tree, 0, limits);
    (destination.is_entry, destination.refuses_updates) = (true, true);
    tar::unpack(archive, &mut destination)?;
    destination.finish().map(drop)
}
