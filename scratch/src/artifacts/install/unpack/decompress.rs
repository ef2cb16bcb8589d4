//! The ways in which a stream may be compressed.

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
            Self::Gzip => Box::new(Members(Some(GzDecoder::new(source)))),
            Self::Bzip2 => Box::new(Members(Some(BzDecoder::new(source)))),
            Self::Xz => {
                let with_state_kib = (MAX_WINDOW_BYTES >> 10) + 1024;
                Box::new(XzReader::new_mem_limit(source, true, with_state_kib))
            }
            Self::Zstandard => Box::new(Zstandard::new(source)),
        }
    }
}

type CompressedInput<'a> = Box<dyn BufRead + 'a>;

/// A decoder that stops after one member of its source.
trait Member<'a>: Read {
    fn new(source: CompressedInput<'a>) -> Self;
    fn into_source(self) -> CompressedInput<'a>;
}

macro_rules! members {
    ($($decoder:ident)*) => {$(
        impl<'a> Member<'a> for $decoder<CompressedInput<'a>> {
            fn new(source: CompressedInput<'a>) -> Self {
                $decoder::new(source)
            }

            fn into_source(self) -> CompressedInput<'a> {
                self.into_inner()
            }
        }
    )*};
}

members!(GzDecoder BzDecoder);

/// Reads member after member. Unlike the crates' readers it stops at the zeros with which a tar
/// program may fill its last block. `None` at the end.
struct Members<M>(Option<M>);

impl<'a, M: Member<'a>> Read for Members<M> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            if let Some(mut source) = self.0.take().map(M::into_source)
                && source.fill_buf()?.first().is_some_and(|byte| *byte != 0)
            {
                self.0 = Some(M::new(source));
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
                if self.source.fill_buf()?.is_empty() {
                    return Ok(0);
                }
                self.start_frame()?;
            } else if self.decoder.can_collect() > 0 {
                return self.decoder.read(buffer);
            } else if self.decoder.is_finished() {
                self.is_in_frame = false;
            } else {
                let one_block = BlockDecodingStrategy::UptoBlocks(1);
                self.decoder.decode_blocks(&mut self.source, one_block).map_err(io::Error::other)?;
            }
        }
    }
}
