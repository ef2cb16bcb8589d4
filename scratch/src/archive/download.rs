//! Telling what a download is, and unpacking it accordingly. The first bytes tell, since a URL often does not.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use super::decompress::Compression;
use super::destination::Destination;
pub(crate) use super::destination::Unpacked;
use super::failure::{UnpackFailure, UnpackResult};
use super::limits::SizeLimits;
use super::reporting::ProgressReader;
use super::tar;
use crate::error::IoContext;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ArchiveFormat {
    Zip,
    Tar(Option<Compression>),
}

impl ArchiveFormat {
    fn of(start: &[u8]) -> Option<Self> {
        match start {
            _ if tar::is_header(start) => Some(Self::Tar(None)),
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] | [b'P', b'K', 7, 8, b'P', b'K', ..] => {
                Some(Self::Zip)
            }
            _ => Compression::of(start).map(|compression| Self::Tar(Some(compression))),
        }
    }
}

/// `None` for what is no archive, such as a compressed table. Fails if its start cannot be decompressed.
pub(crate) fn probe(download: &Path) -> io::Result<Option<ArchiveFormat>> {
    let mut file = BufReader::new(File::open(download)?);
    let format = ArchiveFormat::of(file.fill_buf()?);
    let Some(ArchiveFormat::Tar(Some(compression))) = format else { return Ok(format) };
    let block = tar::next_block(&mut compression.open(file))?;
    Ok(format.filter(|_| tar::is_header(&block)))
}

/// Fills the empty directory `tree` from our own copy of a download, telling `report` how much has been read.
///
/// With a `file_name` it stays whole. Otherwise each path loses `strip` folders.
pub(crate) fn unpack(
    download: &Path,
    (file_name, strip): (Option<&str>, u32),
    tree: &Path,
    limits: &SizeLimits,
    report: &mut dyn FnMut(u64),
) -> UnpackResult<Unpacked> {
    report(0);
    let file = File::options().read(true).write(true).open(download).cannot("read", download)?;
    let length = file.metadata().cannot("read", download)?.len();
    let mut destination = Destination::new(tree, strip, limits);
    let mut reader = BufReader::with_capacity(128 << 10, ProgressReader { inner: &file, done: 0, report });
    let (mut may_be_cut, mut guessed_name) = (false, None);
    match (file_name, ArchiveFormat::of(reader.fill_buf().cannot("read", download)?)) {
        (Some(name), _) => {
            destination.charge(length)?;
            destination.file(name.as_bytes(), 0o644, length, &mut reader)?;
        }
        #[cfg(any(unix, windows))]
        (None, Some(ArchiveFormat::Zip)) => {
            let ProgressReader { done: mut furthest, report, .. } = reader.into_inner();
            guessed_name = super::zip::unpack(&file, &mut destination, &mut |position| {
                furthest = position.clamp(furthest, length.max(furthest));
                report(furthest);
            })?;
            report(length);
        }
        (None, Some(ArchiveFormat::Tar(None))) => may_be_cut = !tar::unpack(&mut reader, &mut destination)?,
        (None, Some(ArchiveFormat::Tar(Some(compression)))) => {
            // The compressor marks the end itself, and some formats built on tar rely on that.
            tar::unpack(&mut compression.open(reader), &mut destination)?;
        }
        (None, _) => {
            let what = if length == 0 { "empty" } else { "of an unknown format" };
            return Err(UnpackFailure::Refused(format!(
                "it is {what}, not a .zip, .tar.gz, .tar.xz, .tar.zst, .tar.bz2 or .tar"
            )));
        }
    }
    Ok(Unpacked { may_be_cut, guessed_name, ..destination.finish()? })
}

/// Fills the empty directory `tree` with the plain tar of a shared entry.
#[cfg(feature = "shared")]
pub(crate) fn unpack_entry(archive: &mut dyn io::Read, tree: &Path, limits: &SizeLimits) -> UnpackResult {
    let mut destination = Destination::new(tree, 0, limits);
    (destination.is_entry, destination.allows_updates) = (true, false);
    tar::unpack(archive, &mut destination)?;
    destination.finish().map(drop)
}
