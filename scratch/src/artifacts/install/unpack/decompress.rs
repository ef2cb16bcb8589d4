//! Getting at the tar stream. The first bytes tell the format, since a URL often does not.

use std::io::{self, BufRead, Read};

use flate2::bufread::GzDecoder;
use lzma_rust2::XzReader;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

/// An archive says how much memory its decoder needs. This covers `xz -9` and `zstd --ultra -22`.
const MAX_WINDOW_BYTES: u32 = 128 << 20;

pub(super) fn open<'a>(mut archive: impl BufRead + 'a) -> io::Result<Box<dyn Read + 'a>> {
    let refuse =
        |what: &str| Err(io::Error::other(format!("it is {what}, not a .tar.gz, .tar.xz, .tar.zst or .tar")));
    match archive.fill_buf()? {
        start if start.get(257..262) == Some(b"ustar") => Ok(Box::new(archive)),
        [0x1F, 0x8B, ..] => Ok(Box::new(Gzip(Some(GzDecoder::new(archive))))),
        [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => {
            let with_state_kib = (MAX_WINDOW_BYTES >> 10) + 1024;
            Ok(Box::new(XzReader::new_mem_limit(archive, true, with_state_kib)))
        }
        [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
            Ok(Box::new(Zstandard::new(archive)))
        }
        [b'B', b'Z', b'h', ..] => refuse("compressed with bzip2"),
        [b'P', b'K', 3, 4, ..] => refuse("a zip file"),
        [] => refuse("empty"),
        _ => refuse("of an unknown format"),
    }
}

/// Reads member after member. Unlike the crate's reader it stops at the zeros with which a tar
/// program may fill its last block. `None` at the end.
struct Gzip<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let has_more = member.get_mut().fill_buf()?.first().is_some_and(|byte| *byte != 0);
            self.0 = self.0.take().filter(|_| has_more).map(|member| GzDecoder::new(member.into_inner()));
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
