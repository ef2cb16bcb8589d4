//! The ways in which a stream may be compressed.

use std::fmt;
use std::io::{self, BufRead, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use lzma_rust2::XzReader;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

/// An archive says how much memory its decoder needs. This covers `xz -9` and `zstd --ultra -22`.
pub(super) const MAX_WINDOW_BYTES: u32 = 128 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstandard,
}

impl Compression {
    pub(super) fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1F, 0x8B, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Some(Self::Bzip2),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstandard),
            _ => None,
        }
    }

    pub(super) fn open<'a>(self, compressed: impl BufRead + 'a) -> Box<dyn Read + 'a> {
        let source: CompressedInput<'a> = Box::new(compressed);
        match self {
            Self::Gzip => self.members(source, GzDecoder::new, GzDecoder::into_inner),
            Self::Bzip2 => self.members(source, BzDecoder::new, BzDecoder::into_inner),
            Self::Xz => {
                const WITH_STATE_KIB: u32 = (MAX_WINDOW_BYTES >> 10) + 1024;
                let start = |source| XzReader::new_mem_limit(source, false, WITH_STATE_KIB);
                self.members(source, start, XzReader::into_inner)
            }
            Self::Zstandard => Box::new(Zstandard::new(source)),
        }
    }

    fn members<'a, D: Read + 'a>(
        self,
        source: CompressedInput<'a>,
        start: fn(CompressedInput<'a>) -> D,
        finish: fn(D) -> CompressedInput<'a>,
    ) -> Box<dyn Read + 'a> {
        Box::new(MemberReader { compression: self, decoder: Some(start(source)), start, finish })
    }

    /// Whether another member follows, after any zeros with which a tar program fills its last block.
    fn goes_on(self, source: &mut dyn BufRead) -> io::Result<bool> {
        while let zeros @ 1.. = source.fill_buf()?.iter().take_while(|byte| **byte == 0).count() {
            source.consume(zeros);
        }
        // The buffer may end within the magic number, and is then completed with each that it could be.
        let next = source.fill_buf()?;
        let is_member = |magic: &&[u8]| {
            let start = Vec::from_iter(next.iter().chain(magic.iter().skip(next.len())).take(6).copied());
            Self::of(&start) == Some(self)
        };
        match next {
            [] => Ok(false),
            _ if MAGIC_NUMBERS.iter().any(is_member) => Ok(true),
            _ => Err(io::Error::other(TrailingBytes)),
        }
    }
}

const MAGIC_NUMBERS: [&[u8]; 5] =
    [b"\x1F\x8B", b"BZh9", b"\xFD7zXZ\0", b"\x28\xB5\x2F\xFD", b"\x50\x2A\x4D\x18"];

type CompressedInput<'a> = Box<dyn BufRead + 'a>;

/// Text after the last member, or a member whose start is damaged. Only a reader that has seen the
/// end of the contents can tell which.
#[derive(Debug)]
struct TrailingBytes;

impl fmt::Display for TrailingBytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the compressed data gives way to something else")
    }
}

impl std::error::Error for TrailingBytes {}

pub(super) fn is_trailing_bytes(error: &io::Error) -> bool {
    error.get_ref().is_some_and(|cause| cause.is::<TrailingBytes>())
}

/// Reads member after member, with a decoder that stops after one.
struct MemberReader<'a, D> {
    compression: Compression,
    /// `None` at the end.
    decoder: Option<D>,
    start: fn(CompressedInput<'a>) -> D,
    finish: fn(D) -> CompressedInput<'a>,
}

impl<D: Read> Read for MemberReader<'_, D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = &mut self.decoder {
            let count = decoder.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            if let Some(mut source) = self.decoder.take().map(self.finish)
                && self.compression.goes_on(&mut source)?
            {
                self.decoder = Some((self.start)(source));
            }
        }
        Ok(0)
    }
}

/// Reads frame after frame, as parallel compressors write them; the crate's reader stops after one.
struct Zstandard<R> {
    source: R,
    decoder: FrameDecoder,
    is_in_frame: bool,
}

impl<R: BufRead> Zstandard<R> {
    fn new(source: R) -> Self {
        let mut decoder = FrameDecoder::new();
        decoder.set_max_window_size(MAX_WINDOW_BYTES.into());
        Self { source, decoder, is_in_frame: false }
    }

    fn start_frame(&mut self) -> io::Result<()> {
        match self.decoder.reset(&mut self.source) {
            Ok(()) => self.is_in_frame = true,
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length, ..
            })) => {
                io::copy(&mut (&mut self.source).take(length.into()), &mut io::sink())?;
            }
            Err(error) => return Err(io::Error::other(error)),
        }
        Ok(())
    }
}

impl<R: BufRead> Read for Zstandard<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if !self.is_in_frame {
                if !Compression::Zstandard.goes_on(&mut self.source)? {
                    return Ok(0);
                }
                self.start_frame()?;
            } else if self.decoder.can_collect() > 0 {
                return self.decoder.read(buffer);
            } else if self.decoder.is_finished() {
                // The crate computes the checksum, but leaves the comparison to its caller.
                let (written, computed) =
                    (self.decoder.get_checksum_from_data(), self.decoder.get_calculated_checksum());
                if written.is_some() && written != computed {
                    return Err(io::Error::other("a zstd frame has a wrong checksum"));
                }
                self.is_in_frame = false;
            } else {
                let one_block = BlockDecodingStrategy::UptoBlocks(1);
                self.decoder.decode_blocks(&mut self.source, one_block).map_err(io::Error::other)?;
            }
        }
    }
}
