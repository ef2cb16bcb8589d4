//! One request and its response. What is not HTTP is an error of the kind `InvalidData`.

use std::io::{self, Read, Write};
use std::time::{Duration, Instant};

use http::header::{LOCATION, SET_COOKIE};
use http::{HeaderName, HeaderValue, Request, Response};
use ureq_proto::BodyMode;
use ureq_proto::client::state::RecvBody;
use ureq_proto::client::{Call, RecvResponseResult, SendRequestResult};

use super::connection::Connection;

/// Also the most that the head of a request or of a response can hold.
const BUFFER_BYTES: usize = 128 << 10;

/// What follows the head of a response, as it was sent but for any chunks' frames.
pub(super) struct Body {
    pub(super) connection: Connection,
    /// `None` if there is no body.
    call: Option<Call<RecvBody>>,
    buffer: Vec<u8>,
    /// What was received and is not yet used.
    pending: std::ops::Range<usize>,
    timeout: Duration,
}

/// `ureq-proto` logs all that passes through it. So `secrets`, which are whole header lines, bypass it, and
/// so do `query` and the target of a redirect, since a signed link has its secret there.
pub(super) fn run(
    connection: Connection,
    request: Request<()>,
    query: Option<&str>,
    is_for_proxy: bool,
    secrets: &str,
    timeout: Duration,
) -> io::Result<(Response<()>, Body)> {
    let mut body = Body { connection, call: None, buffer: vec![0; BUFFER_BYTES], pending: 0..0, timeout };
    let mut call = Call::new(request).map_err(invalid)?;
    call.absolute_form(is_for_proxy);
    let mut call = call.proceed();
    let length = call.write(&mut body.buffer).map_err(invalid)?;
    let (Some(head), Some(SendRequestResult::RecvResponse(mut call))) =
        (body.buffer[..length].strip_suffix(b"\r\n"), call.proceed().map_err(invalid)?)
    else {
        return Err(invalid("the request is too long"));
    };
    let end_of_target = head.windows(6).position(|word| word == b" HTTP/").unwrap_or(0);
    let (start, rest) = head.split_at(end_of_target);
    let query = query.map(|query| format!("?{query}")).unwrap_or_default();
    let sent =
        body.connection.write_all(&[start, query.as_bytes(), rest, secrets.as_bytes(), b"\r\n"].concat());
    sent.and_then(|()| body.connection.flush()).map_err(|cause| name_time_out(cause, timeout))?;

    let started = Instant::now();
    loop {
        let received = &mut body.buffer[body.pending.clone()];
        let secrets = prepare_head(received);
        // The parser is spared half a head, but not what is no HTTP at all.
        let is_ready =
            secrets.is_some() || !received.iter().zip(b"HTTP/").all(|(got, expected)| got == expected);
        let (used, response) =
            call.try_response(if is_ready { received } else { &[] }, false).map_err(invalid)?;
        body.pending.start += used;
        if let Some(mut response) = response {
            response.headers_mut().remove(LOCATION);
            response.headers_mut().remove(SET_COOKIE);
            for (name, value) in secrets.unwrap_or_default() {
                response.headers_mut().append(name, HeaderValue::from_bytes(&value).map_err(invalid)?);
            }
            if let Some(RecvResponseResult::RecvBody(mut call)) = call.proceed() {
                call.stop_on_chunk_boundary(true);
                body.call = Some(call);
            }
            return Ok((response, body));
        }
        if started.elapsed() > timeout {
            return Err(name_time_out(io::ErrorKind::TimedOut.into(), timeout));
        }
        if used == 0 && !body.receive()? {
            return Err(closed_early());
        }
    }
}

/// Once a response's head is whole: joins its folded lines, and overwrites its cookies and location, which it returns.
fn prepare_head(received: &mut [u8]) -> Option<Vec<(HeaderName, Vec<u8>)>> {
    let lines = || received.split_inclusive(|byte| *byte == b'\n');
    let count = lines().position(|line| matches!(line, b"\r\n" | b"\n"))?;
    let length = lines().take(count).map(<[u8]>::len).sum();
    let head = &mut received[..length];
    for index in 2..head.len() {
        if head[index - 1] == b'\n' && matches!(head[index], b' ' | b'\t') {
            let start = index - if head[index - 2] == b'\r' { 2 } else { 1 };
            head[start..index].fill(b' ');
        }
    }
    let mut secrets = Vec::new();
    for line in head.split_mut(|byte| *byte == b'\n') {
        let Some(colon) = line.iter().position(|byte| *byte == b':') else { continue };
        let (name, value) = line.split_at_mut(colon + 1);
        if let Ok(name) = HeaderName::from_bytes(&name[..colon])
            && [LOCATION, SET_COOKIE].contains(&name)
        {
            secrets.push((name, value.trim_ascii().to_vec()));
            value.iter_mut().filter(|byte| !byte.is_ascii_whitespace()).for_each(|byte| *byte = b'x');
        }
    }
    Some(secrets)
}

/// Moves a chunk's length over the extension after it, since `ureq-proto` takes only a short line. Returns how
/// many bytes are to be passed over, or `None` if the line is not whole yet.
fn skip_chunk_extension(received: &mut [u8]) -> Option<usize> {
    let end = received.windows(2).position(|pair| pair == b"\r\n")?;
    let digits = received[..end].iter().position(|byte| *byte == b';').unwrap_or(end);
    received.copy_within(..digits, end - digits);
    Some(end - digits)
}

impl Body {
    pub(super) fn length(&self) -> Option<u64> {
        match self.call.as_ref().map_or(BodyMode::NoBody, Call::body_mode) {
            BodyMode::NoBody => Some(0),
            BodyMode::LengthDelimited(length) => Some(length),
            _ => None,
        }
    }

    /// Whether it simply lasts until the connection closes.
    pub(super) fn has_unsure_end(&self) -> bool {
        self.call.as_ref().is_some_and(|call| call.body_mode() == BodyMode::CloseDelimited)
    }

    /// Adds to what is pending, and says whether the connection had more.
    fn receive(&mut self) -> io::Result<bool> {
        self.buffer.copy_within(self.pending.clone(), 0);
        self.pending = 0..self.pending.len();
        if self.pending.end == self.buffer.len() {
            return Err(invalid("the server sent a header that is far too long"));
        }
        loop {
            match self.connection.read(&mut self.buffer[self.pending.end..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                // Many servers close without the farewell that TLS asks for.
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(false),
                Err(cause) => return Err(name_time_out(cause, self.timeout)),
                Ok(count) => {
                    self.pending.end += count;
                    return Ok(count > 0);
                }
            }
        }
    }
}

impl Read for Body {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        let has_unsure_end = self.has_unsure_end();
        while let Some(call) = self.call.as_mut().filter(|call| has_unsure_end || !call.can_proceed()) {
            let is_at_length = call.body_mode() == BodyMode::Chunked && call.is_on_chunk_boundary();
            let skipped = if is_at_length {
                skip_chunk_extension(&mut self.buffer[self.pending.clone()])
            } else {
                Some(0)
            };
            self.pending.start += skipped.unwrap_or(0);
            let received = skipped.map_or(&[][..], |_| &self.buffer[self.pending.clone()]);
            let (used, count) = call.read(received, output).map_err(invalid)?;
            self.pending.start += used;
            if count > 0 || output.is_empty() {
                return Ok(count);
            }
            let is_whole = has_unsure_end || call.is_ended_chunked();
            if used == 0 && !self.receive()? {
                return if is_whole { Ok(0) } else { Err(closed_early()) };
            }
        }
        Ok(0)
    }
}

pub(super) fn name_time_out(cause: io::Error, timeout: Duration) -> io::Error {
    if !matches!(cause.kind(), io::ErrorKind::TimedOut | io::ErrorKind::WouldBlock) {
        return cause;
    }
    io::Error::new(io::ErrorKind::TimedOut, format!("timed out after {timeout:?} (SCRATCH_DOWNLOAD_TIMEOUT)"))
}

fn closed_early() -> io::Error {
    io::Error::new(io::ErrorKind::UnexpectedEof, "the server closed the connection")
}

pub(super) fn invalid(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause)
}
