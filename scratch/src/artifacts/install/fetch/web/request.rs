//! GET. Each hop of a redirect gets its own proxy and its own credentials.

use std::io;
use std::time::{Duration, SystemTime};

use rustls::CertificateError::{BadSignature, UnknownIssuer};

use super::body::Body;
use super::connection::{self, explained, invalid};
use super::cookies::Cookies;
use super::credentials::{self, Trust};
use super::exchange::{self, Response};
use super::proxy::{self, Proxy};
use crate::Context;
use crate::artifacts::install::failure::{AttemptFailure, AttemptResult};
use crate::artifacts::install::fetch::stream::SourceStream;
use crate::artifacts::types::url::Address;

const MAX_REDIRECTS: usize = 10;
/// Anything longer is as good as none, and could overflow a clock.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(365 * 24 * 60 * 60);

/// The bytes from `offset` on, or all of them if the server cannot start there.
pub(in crate::artifacts::install::fetch) fn get(
    context: &Context,
    first: &Address,
    offset: u64,
    timeout: Duration,
) -> AttemptResult<SourceStream> {
    let timeout = timeout.clamp(Duration::from_millis(1), LONGEST_TIMEOUT);
    let mut address = first.clone();
    let (mut cookies, mut visited, mut is_challenged) = (Cookies::default(), Vec::<Address>::new(), false);
    for _ in 0..=MAX_REDIRECTS {
        let trust = match visited.iter().find(|earlier| earlier.host() == address.host()) {
            Some(earlier) if address.is_server_of(earlier) => Trust::All,
            Some(_) if std::mem::take(&mut is_challenged) => Trust::Login,
            Some(_) => Trust::Nothing,
            None => Trust::All,
        };
        visited.push(address.clone());
        let proxy = proxy::choose(context, &address)?;
        let mut place = String::new();
        if !address.has_origin_of(first) {
            place += &format!(", after a redirect to {}", address.authority());
        }
        place.extend(proxy.iter().map(|proxy| format!(", through the proxy in {}", proxy.variable)));
        let authorization =
            credentials::look_up(context, &address, proxy.as_ref().map(|proxy| &proxy.address), trust)?;
        let secrets = [authorization.header.into_bytes(), cookies.header(&address)].concat();
        let failed = |cause| classify(&explained(cause, timeout), &place);
        let response = send(&address, proxy.as_ref(), &secrets, offset, timeout).map_err(failed)?;

        response.headers("set-cookie").for_each(|cookie| cookies.set(&address, cookie));
        let reason = format!("the server answered {}{place}", response.status);
        let location = response.headers("location").next().map(<[u8]>::to_vec);
        match (response.status.as_u16(), location, range_of(&response)) {
            (200 | 203, ..) => {
                let body = Body::of(response, timeout).map_err(failed)?;
                let (total, has_unsure_end) = (body.length(), body.has_unsure_end());
                return Ok(SourceStream { start: 0, total, has_unsure_end, reader: Box::new(body) });
            }
            (206, _, Some((start, total))) if start == offset || start == 0 => {
                let reader = Box::new(Body::of(response, timeout).map_err(failed)?);
                return Ok(SourceStream { start, total, has_unsure_end: total.is_none(), reader });
            }
            (401, ..) if trust == Trust::Nothing && address.credentials.is_none() => is_challenged = true,
            (301..=303 | 307 | 308, Some(location), _) => address = address.redirected_to(&location)?,
            // GitHub hides a private repository from those who may not read it.
            (status @ (401 | 403 | 404), ..) if status != 404 || is_release_asset(&address) => {
                return Err(AttemptFailure::unavailable(format!("{reason}; {}", authorization.advice)));
            }
            // These say that the server never will.
            (501 | 505 | 511, ..) => return Err(AttemptFailure::unavailable(reason)),
            (408 | 425 | 429 | 500..=599, ..) => {
                return Err(AttemptFailure::Passing {
                    reason,
                    retry_after: retry_after(&response).unwrap_or_default(),
                });
            }
            _ => return Err(AttemptFailure::unavailable(reason)),
        }
    }
    Err(AttemptFailure::unavailable(format!("it redirects more than {MAX_REDIRECTS} times")))
}

/// A proxy is asked for a tunnel to an `https` address, and for an `http` address itself.
fn send(
    address: &Address,
    proxy: Option<&Proxy>,
    secrets: &[u8],
    offset: u64,
    timeout: Duration,
) -> io::Result<Response> {
    const AGENT: &str = concat!("user-agent: scratch-spaces/", env!("CARGO_PKG_VERSION"));
    let mut connection = connection::open(proxy.map_or(address, |proxy| &proxy.address), timeout)?;
    let mut for_proxy = proxy.map(|proxy| credentials::for_proxy(&proxy.address));
    let server = format!("{}:{}", address.uri.host().unwrap_or_default(), address.port());
    if let Some(login) = for_proxy.take_if(|_| address.is_secure()) {
        let request = format!("CONNECT {server} HTTP/1.1\r\nhost: {server}\r\n{AGENT}\r\n{login}\r\n");
        let Response { status, connection: tunnel, .. } =
            exchange::run(connection, request.as_bytes(), timeout)?;
        if !status.is_success() {
            let reason = format!("the proxy answered {status}");
            return Err(if status.is_server_error() { io::Error::other(reason) } else { invalid(reason) });
        }
        connection = connection::secure(tunnel.into_inner(), address)?;
    }
    let host = server.strip_suffix(if address.is_secure() { ":443" } else { ":80" }).unwrap_or(&server);
    let origin = if for_proxy.is_some() { format!("http://{host}") } else { String::new() };
    let resource = address.uri.path_and_query().map_or("/", |resource| resource.as_str());
    // GitHub's API describes an asset unless it is asked for its bytes, and refuses this type for anything else.
    let accept = if is_release_asset(address) { "application/octet-stream" } else { "*/*" };
    let range = if offset > 0 { format!("range: bytes={offset}-\r\n") } else { String::new() };
    // The checksum is that of the file itself, so it must not be encoded.
    let head = format!(
        "GET {origin}{resource} HTTP/1.1\r\nhost: {host}\r\n{AGENT}\r\n\
         accept: {accept}\r\naccept-encoding: identity\r\n{range}{}",
        for_proxy.unwrap_or_default()
    );
    exchange::run(connection, &[head.as_bytes(), secrets, b"\r\n"].concat(), timeout)
}

fn is_release_asset(address: &Address) -> bool {
    address.uri.path().contains("/releases/assets/")
}

/// The start, and the length of the whole, from `bytes 100-199/200` or `bytes 100-199/*`.
fn range_of(response: &Response) -> Option<(u64, Option<u64>)> {
    let text = response.text("content-range")?.to_ascii_lowercase();
    let (range, total) = text.strip_prefix("bytes")?.trim_start_matches([' ', '=']).split_once('/')?;
    Some((range.split_once('-')?.0.parse().ok()?, total.parse().ok()))
}

/// A date counts from the server's own, since our clock may differ.
fn retry_after(response: &Response) -> Option<Duration> {
    let date = |name| httpdate::parse_http_date(response.text(name)?).ok();
    let seconds = response.text("retry-after")?.parse().ok().map(Duration::from_secs);
    seconds.or_else(|| date("retry-after")?.duration_since(date("date").unwrap_or_else(SystemTime::now)).ok())
}

fn classify(cause: &io::Error, place: &str) -> AttemptFailure {
    match cause.get_ref().and_then(|inner| inner.downcast_ref()) {
        Some(rustls::Error::InvalidCertificate(UnknownIssuer | BadSignature)) => {
            // Certificates are loaded by the variables of the process, not by those of a context.
            let advice = match std::env::var_os("SSL_CERT_FILE") {
                Some(_) => {
                    "the file in SSL_CERT_FILE lacks the certificate of the authority that signed the server's"
                }
                None => "to trust a private authority, name it in SSL_CERT_FILE",
            };
            AttemptFailure::unavailable(format!("no secure connection ({cause}){place}; {advice}"))
        }
        Some(error @ rustls::Error::InvalidCertificate(_))
            if format!("{error:?}").contains("CaUsedAsEndEntity") =>
        {
            AttemptFailure::unavailable(format!(
                "no secure connection{place}: the server's own certificate is marked as an authority's (CA:TRUE), as \
                 `openssl req -x509` does unless it is given `-addext basicConstraints=CA:FALSE`; such a one cannot \
                 be trusted, so make it anew"
            ))
        }
        Some(_) => AttemptFailure::unavailable(format!("no secure connection ({cause}){place}")),
        None if cause.kind() == io::ErrorKind::InvalidData => {
            AttemptFailure::unavailable(format!("{cause}{place}"))
        }
        None => AttemptFailure::passing(format!("{cause}{place}")),
    }
}
