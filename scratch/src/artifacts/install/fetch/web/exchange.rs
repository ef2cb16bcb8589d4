//! One request and the head of its response. What is not HTTP is an error of the kind `InvalidData`.

use std::io::{self, BufReader, Read, Write};
use std::time::{Duration, Instant};

use http::StatusCode;

use super::connection::{Connection, invalid};

const MAX_HEAD_BYTES: usize = 128 << 10;

pub(super) struct Response {
    pub(super) status: StatusCode,
    headers: Vec<(String, Vec<u8>)>,
    /// At the start of the body.
    pub(super) connection: BufReader<Connection>,
}

/// Sends `request`, and passes over any interim responses.
pub(super) fn run(mut connection: Connection, request: &[u8], timeout: Duration) -> io::Result<Response> {
    connection.write_all(request).and_then(|()| connection.flush())?;
    let (mut connection, deadline) =
        (BufReader::with_capacity(32 << 10, connection), Instant::now() + timeout);
    loop {
        let head = read_head(&mut connection, deadline)?;
        let mut fields = vec![httparse::EMPTY_HEADER; head.split(|byte| *byte == b'\n').count()];
        let mut parsed = httparse::Response::new(&mut fields);
        // As lenient as curl: a header that we never read must not stop a download.
        httparse::ParserConfig::default()
            .allow_multiple_spaces_in_response_status_delimiters(true)
            .allow_spaces_after_header_name_in_responses(true)
            .allow_obsolete_multiline_headers_in_responses(true)
            .ignore_invalid_headers_in_responses(true)
            .parse_response(&mut parsed, &head)
            .map_err(|cause| invalid(format!("its answer is not HTTP: {cause}")))?;
        let status = StatusCode::from_u16(parsed.code.unwrap_or(0)).map_err(invalid)?;
        if !status.is_informational() || status == StatusCode::SWITCHING_PROTOCOLS {
            let headers = parsed.headers.iter().map(|it| (it.name.to_ascii_lowercase(), unfolded(it.value)));
            return Ok(Response { status, headers: headers.collect(), connection });
        }
    }
}

/// Up to the first empty line.
fn read_head(connection: &mut impl Read, deadline: Instant) -> io::Result<Vec<u8>> {
    let (mut head, mut byte) = (Vec::new(), [0]);
    while !head.ends_with(b"\n\r\n") && !head.ends_with(b"\n\n") {
        connection.read_exact(&mut byte)?;
        if !head.is_empty() || !byte[0].is_ascii_whitespace() {
            head.extend(byte);
        }
        if head.iter().zip(b"HTTP/").any(|(got, expected)| got != expected) {
            return Err(invalid("its answer is not HTTP"));
        } else if head.len() > MAX_HEAD_BYTES {
            return Err(invalid("the server sent a header that is far too long"));
        } else if Instant::now() > deadline {
            return Err(io::ErrorKind::TimedOut.into());
        }
    }
    Ok(head)
}

fn unfolded(value: &[u8]) -> Vec<u8> {
    let lines = value.trim_ascii().split(|byte| *byte == b'\n');
    Vec::from_iter(lines.map(<[u8]>::trim_ascii)).join(&b' ')
}

impl Response {
    /// `name` is in lower case.
    pub(super) fn headers(&self, name: &str) -> impl Iterator<Item = &[u8]> {
        self.headers.iter().filter(move |(field, _)| field == name).map(|(_, value)| &value[..])
    }

    pub(super) fn text(&self, name: &str) -> Option<&str> {
        str::from_utf8(self.headers(name).next()?).ok()
    }
}
