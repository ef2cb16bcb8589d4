//! The body of a response, as it was sent but for any chunks' frames.

use std::io::{self, BufRead, BufReader, Read};
use std::time::Duration;

use super::connection::{Connection, explained, invalid};
use super::exchange::Response;

/// A chunk's length may be followed by an extension, such as a signature.
const MAX_LINE_BYTES: u64 = 64 << 10;

pub(super) struct Body {
    connection: BufReader<Connection>,
    rest: Rest,
    timeout: Duration,
}

/// What is still to come.
#[derive(Clone, Copy, PartialEq)]
enum Rest {
    Bytes(u64),
    /// These bytes of a chunk, and then further chunks.
    Chunks(u64),
    UntilClosed,
}

impl Body {
    pub(super) fn of(response: Response, timeout: Duration) -> io::Result<Self> {
        let items = |name| {
            response.headers(name).flat_map(|list| list.split(|byte| *byte == b',')).map(<[u8]>::trim_ascii)
        };
        let lengths = Vec::from_iter(items("content-length").map(|digits| number(digits, 10)));
        let rest = match lengths.first() {
            _ if items("transfer-encoding").any(|it| it.eq_ignore_ascii_case(b"chunked")) => Rest::Chunks(0),
            None => Rest::UntilClosed,
            Some(&Some(first)) if lengths.iter().all(|other| *other == Some(first)) => Rest::Bytes(first),
            Some(_) => return Err(invalid("its Content-Length is not one number")),
        };
        Ok(Self { connection: response.connection, rest, timeout })
    }

    /// The bytes that are still to come, if the server told.
    pub(super) fn length(&self) -> Option<u64> {
        if let Rest::Bytes(length) = self.rest { Some(length) } else { None }
    }

    /// Whether it simply lasts until the connection closes.
    pub(super) fn has_unsure_end(&self) -> bool {
        self.rest == Rest::UntilClosed
    }

    fn read_some(&mut self, output: &mut [u8]) -> io::Result<usize> {
        if self.rest == Rest::Chunks(0) {
            let line = self.line()?;
            let digits = line.split(|byte| *byte == b';').next().unwrap_or_default().trim_ascii();
            // The connection is not used again, so a trailer is left unread.
            self.rest = match number(digits, 16).ok_or_else(|| invalid("a chunk has no length"))? {
                0 => Rest::Bytes(0),
                length => Rest::Chunks(length),
            };
        }
        let (Rest::Bytes(left) | Rest::Chunks(left)) = &mut self.rest else {
            return match self.connection.read(output) {
                // Many servers close without the farewell that TLS asks for.
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Ok(0),
                other => other,
            };
        };
        let count = (&mut self.connection).take(*left).read(output)?;
        if count == 0 && *left > 0 && !output.is_empty() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        *left -= count as u64;
        if self.rest == Rest::Chunks(0) && !self.line()?.trim_ascii().is_empty() {
            return Err(invalid("a chunk is longer than it says"));
        }
        Ok(count)
    }

    fn line(&mut self) -> io::Result<Vec<u8>> {
        let mut line = Vec::new();
        match (&mut self.connection).take(MAX_LINE_BYTES).read_until(b'\n', &mut line)? as u64 {
            _ if line.ends_with(b"\n") => Ok(line),
            MAX_LINE_BYTES => Err(invalid("a chunk's frame is far too long")),
            _ => Err(io::ErrorKind::UnexpectedEof.into()),
        }
    }
}

impl Read for Body {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        self.read_some(output).map_err(|cause| explained(cause, self.timeout))
    }
}

fn number(digits: &[u8], radix: u32) -> Option<u64> {
    u64::from_str_radix(str::from_utf8(digits).ok()?, radix).ok()
}
