//! The ways in which a stream may be compressed.

use std::io::{self, BufRead, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use lzma_rust2::XzReader;
use ruzstd::decoding::{FrameDecoder, StreamingDecoder};

/// An archive says how much memory its decoder needs. This covers `xz -9` and `zstd --ultra -22`.
pub(super) const MAX_WINDOW_BYTES: u32 = 128 << 20;
const TRAILING_BYTES: &str = "the compressed data gives way to something else";

/// Whether `start` has the magic number of gzip, bzip2, xz or zstd.
pub(super) fn is_compressed(start: &[u8]) -> bool {
    let is_zstd = matches!(start, [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..]);
    let is_bzip2 = matches!(start, [b'B', b'Z', b'h', b'1'..=b'9', ..]);
    is_zstd || is_bzip2 || start.starts_with(b"\x1F\x8B") || start.starts_with(b"\xFD7zXZ\0")
}

/// Reads member after member, as parallel compressors write them.
pub(super) fn open(compressed: impl BufRead) -> impl Read {
    Members(Some(Member::Between(compressed)))
}

/// Text after the last member, or a member whose start is damaged. Only a reader that has seen the
/// end of the contents can tell which.
pub(super) fn is_trailing_bytes(error: &io::Error) -> bool {
    error.to_string() == TRAILING_BYTES
}

/// `None` at the end.
struct Members<R: BufRead>(Option<Member<R>>);

/// A decoder that stops after one member.
enum Member<R: BufRead> {
    Between(R),
    Gzip(Box<GzDecoder<R>>),
    Bzip2(BzDecoder<R>),
    Xz(Box<XzReader<R>>),
    Zstandard(Box<StreamingDecoder<R, FrameDecoder>>),
}

impl<R: BufRead> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = match &mut self.0 {
                Some(Member::Gzip(decoder)) => decoder.read(buffer)?,
                Some(Member::Bzip2(decoder)) => decoder.read(buffer)?,
                Some(Member::Xz(decoder)) => decoder.read(buffer)?,
                Some(Member::Zstandard(decoder)) => decoder.read(buffer)?,
                _ => 0,
            };
            // Reading nothing into a buffer that has room means that the member has ended.
            let Some(ended) = self.0.take_if(|_| count == 0 && !buffer.is_empty()) else {
                return Ok(count);
            };
            self.0 = Member::start(ended.finish()?)?;
        }
    }
}

impl<R: BufRead> Member<R> {
    /// The next member, if there is one after any zeros with which a tar program fills its last block.
    fn start(mut source: R) -> io::Result<Option<Self>> {
        while let zeros @ 1.. = source.fill_buf()?.iter().take_while(|byte| **byte == 0).count() {
            source.consume(zeros);
        }
        // The buffer may end within a magic number.
        let next = source.fill_buf()?;
        let is_next = |magic: &[u8]| magic.iter().zip(next).all(|(one, other)| one == other);
        let member = if next.is_empty() {
            return Ok(None);
        } else if is_next(b"\x1F\x8B") {
            Self::Gzip(Box::new(GzDecoder::new(source)))
        } else if is_next(b"BZh") {
            Self::Bzip2(BzDecoder::new(source))
        } else if is_next(b"\xFD7zXZ\0") {
            // The limit is in KiB, and covers the decoder's own state.
            Self::Xz(Box::new(XzReader::new_mem_limit(source, false, (MAX_WINDOW_BYTES >> 10) + 1024)))
        } else if is_next(b"\x28\xB5\x2F\xFD") {
            let decoder = StreamingDecoder::new_with_max_window_size(source, MAX_WINDOW_BYTES.into());
            Self::Zstandard(Box::new(decoder.map_err(io::Error::other)?))
        } else if (0x50..=0x5F).any(|first| is_next(&[first, 0x2A, 0x4D, 0x18])) {
            // A frame of zstd that is to be skipped has its magic number, and then its length.
            let mut header = [[0; 4]; 2];
            source.read_exact(header.as_flattened_mut())?;
            io::copy(&mut (&mut source).take(u32::from_le_bytes(header[1]).into()), &mut io::sink())?;
            Self::Between(source)
        } else {
            return Err(io::Error::other(TRAILING_BYTES));
        };
        Ok(Some(member))
    }

    fn finish(self) -> io::Result<R> {
        // ruzstd computes the checksum, but leaves the comparison to its caller.
        let is_sound = |it: &FrameDecoder| {
            it.get_checksum_from_data().is_none_or(|sum| Some(sum) == it.get_calculated_checksum())
        };
        match self {
            Self::Between(source) => Ok(source),
            Self::Gzip(decoder) => Ok(decoder.into_inner()),
            Self::Bzip2(decoder) => Ok(decoder.into_inner()),
            Self::Xz(decoder) => Ok(decoder.into_inner()),
            Self::Zstandard(frame) if is_sound(&frame.decoder) => Ok(frame.into_inner()),
            Self::Zstandard(_) => Err(io::Error::other("a zstd frame has a wrong checksum")),
        }
    }
}
