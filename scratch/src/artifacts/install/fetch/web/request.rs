//! GET. Each hop of a redirect gets its own proxy and its own credentials.

use std::io;
use std::time::{Duration, SystemTime};

use http::{Method, Request, Response};
use rustls::CertificateError::{BadSignature, UnknownIssuer};

use super::cookies::Cookies;
use super::credentials::Trust;
use super::exchange::{self, Body};
use super::proxy::{self, Proxy};
use super::{connection, credentials};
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
        let secrets = authorization.header + &cookies.header(&address);
        let (response, body) = send(&address, proxy.as_ref(), &secrets, offset, timeout)
            .map_err(|cause| classify(&exchange::name_time_out(cause, timeout), &place))?;

        for cookie in response.headers().get_all("set-cookie") {
            cookies.set(&address, &String::from_utf8_lossy(cookie.as_bytes()));
        }
        let reason = format!("the server answered {}{place}", response.status());
        let has_unsure_end = body.has_unsure_end();
        match (response.status().as_u16(), header(&response, "location"), range_of(&response)) {
            (200 | 203, ..) => {
                return Ok(SourceStream {
                    start: 0,
                    total: body.length(),
                    has_unsure_end,
                    reader: Box::new(body),
                });
            }
            (206, _, Some((start, total))) if start == offset || start == 0 => {
                let has_unsure_end = total.is_none();
                return Ok(SourceStream { start, total, has_unsure_end, reader: Box::new(body) });
            }
            (401, ..) if trust == Trust::Nothing && address.credentials.is_none() => is_challenged = true,
            // A server may turn down a range in any way, and every later run would ask for it again.
            (status @ (206 | 400..=501), ..) if offset > 0 && !matches!(status, 408 | 425 | 429) => {
                drop(body);
                return get(context, first, 0, timeout);
            }
            (301..=303 | 307 | 308, Some(location), _) => address = address.redirected_to(&location)?,
            (401 | 403, ..) => {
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
    secrets: &str,
    offset: u64,
    timeout: Duration,
) -> io::Result<(Response<()>, Body)> {
    let request = |method, uri: &str| {
        let agent = concat!("scratch-spaces/", env!("CARGO_PKG_VERSION"));
        Request::builder().method(method).uri(uri).header("user-agent", agent)
    };
    let mut connection = connection::open(proxy.map_or(address, |proxy| &proxy.address), timeout)?;
    let mut for_proxy = proxy.map(|proxy| credentials::for_proxy(&proxy.address));
    if let Some(secrets) = for_proxy.take_if(|_| address.is_secure()) {
        let server = format!("{}:{}", address.uri.host().unwrap_or_default(), address.port());
        let connect = request(Method::CONNECT, &server).body(()).map_err(exchange::invalid)?;
        let (response, tunnel) = exchange::run(connection, connect, None, false, &secrets, timeout)?;
        let (status, reason) = (response.status(), format!("the proxy answered {}", response.status()));
        if !status.is_success() {
            return Err(if status.is_server_error() {
                io::Error::other(reason)
            } else {
                exchange::invalid(reason)
            });
        }
        connection = connection::secure(tunnel.connection, address)?;
    }
    let url = address.uri.to_string();
    // GitHub's API describes an asset unless it is asked for its bytes, and refuses this type for anything else.
    let is_asset = address.uri.path().contains("/releases/assets/");
    // The checksum is that of the file itself.
    let mut get = request(Method::GET, url.split('?').next().unwrap_or(&url))
        .header("accept", if is_asset { "application/octet-stream" } else { "*/*" })
        .header("accept-encoding", "identity");
    if offset > 0 {
        get = get.header("range", format!("bytes={offset}-"));
    }
    let secrets = format!("{secrets}{}", for_proxy.as_deref().unwrap_or_default());
    exchange::run(
        connection,
        get.body(()).map_err(exchange::invalid)?,
        address.uri.query(),
        for_proxy.is_some(),
        &secrets,
        timeout,
    )
}

fn header(response: &Response<()>, name: &str) -> Option<String> {
    response.headers().get(name).map(|value| String::from_utf8_lossy(value.as_bytes()).trim().to_owned())
}

/// The start, and the length of the whole, from `bytes 100-199/200` or `bytes 100-199/*`.
fn range_of(response: &Response<()>) -> Option<(u64, Option<u64>)> {
    let text = header(response, "content-range")?.to_ascii_lowercase();
    let (range, total) = text.strip_prefix("bytes")?.trim_start_matches([' ', '=']).split_once('/')?;
    Some((range.split_once('-')?.0.parse().ok()?, total.parse().ok()))
}

/// A date counts from the server's own, since our clock may differ.
fn retry_after(response: &Response<()>) -> Option<Duration> {
    let date = |name| httpdate::parse_http_date(&header(response, name)?).ok();
    let seconds = header(response, "retry-after")?.parse().ok().map(Duration::from_secs);
    seconds.or_else(|| date("retry-after")?.duration_since(date("date").unwrap_or_else(SystemTime::now)).ok())
}

fn classify(cause: &io::Error, place: &str) -> AttemptFailure {
    match cause.get_ref().and_then(|inner| inner.downcast_ref()) {
        Some(rustls::Error::InvalidCertificate(UnknownIssuer | BadSignature)) => {
            AttemptFailure::unavailable(format!(
                "no secure connection ({cause}){place}; to trust a private authority, name it in SSL_CERT_FILE"
            ))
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
