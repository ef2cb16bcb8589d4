//! GET. Each hop of a redirect gets its own proxy and its own credentials.

use std::io;
use std::time::{Duration, SystemTime};

use percent_encoding::{CONTROLS, percent_encode};
use reqwest::Url;
use reqwest::header::{ACCEPT, ACCEPT_ENCODING, AUTHORIZATION, COOKIE, HeaderMap, HeaderValue, RANGE};
use rustls::CertificateError::{BadSignature, UnknownIssuer};

use super::client::{Head, Request};
use super::cookies::Cookies;
use super::credentials::{self, Trust};
use super::{proxy, server};
use crate::Context;
use crate::artifacts::install::failure::{AttemptFailure, AttemptResult};
use crate::artifacts::install::fetch::stream::SourceStream;
use crate::url::{Address, ParsedUrl};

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
    let start = url_of(first)?;
    let (mut url, mut written) = (start.clone(), first.credentials.clone());
    let (mut cookies, mut visited, mut is_challenged) = (Cookies::default(), Vec::<Url>::new(), false);
    for _ in 0..=MAX_REDIRECTS {
        let trust = match visited.iter().find(|earlier| earlier.host() == url.host()) {
            Some(earlier) if server::is_same(&url, earlier) => Trust::All,
            Some(_) if std::mem::take(&mut is_challenged) => Trust::Login,
            Some(_) => Trust::Nothing,
            None => Trust::All,
        };
        visited.push(url.clone());
        let proxy = proxy::choose(context, &url)?;
        let mut place = String::new();
        if url.origin() != start.origin() {
            place += &format!(", after a redirect to {}", url.authority());
        }
        place.extend(proxy.iter().map(|proxy| format!(", through the proxy in {}", proxy.variable)));
        let proxy = proxy.map(|proxy| proxy.url);
        let authorization = credentials::look_up(context, &url, written.as_deref(), proxy.as_ref(), trust)?;
        let headers = headers_for(&url, offset, authorization.header, cookies.header(&url));
        let request = Request { url: url.clone(), headers, proxy, timeout };
        let (Head { status, headers, length, has_unsure_end }, body) =
            request.send().map_err(|cause| classify(&cause, &place))?;

        cookies.keep(&url, &headers);
        let (reason, reader) = (format!("the server answered {status}{place}"), Box::new(body));
        match (status.as_u16(), headers.get("location"), range_of(&headers)) {
            (200 | 203, ..) => return Ok(SourceStream { start: 0, total: length, has_unsure_end, reader }),
            (206, _, Some((start, total))) if start == offset || start == 0 => {
                return Ok(SourceStream { start, total, has_unsure_end: total.is_none(), reader });
            }
            (401, ..) if trust == Trust::Nothing && written.is_none() => is_challenged = true,
            (301..=303 | 307 | 308, Some(location), _) => {
                let address = redirected(&url, location)?;
                let next = url_of(&address)?;
                written = address.credentials.or(written.filter(|_| next.origin() == url.origin()));
                url = next;
            }
            // GitHub hides a private repository from those who may not read it.
            (status @ (401 | 403 | 404), ..) if status != 404 || is_release_asset(&url) => {
                return Err(AttemptFailure::unavailable(format!("{reason}; {}", authorization.advice)));
            }
            // These say that the server never will.
            (501 | 505 | 511, ..) => return Err(AttemptFailure::unavailable(reason)),
            (408 | 425 | 429 | 500..=599, ..) => {
                let retry_after = retry_after(&headers).unwrap_or_default();
                return Err(AttemptFailure::Passing { reason, retry_after });
            }
            _ => return Err(AttemptFailure::unavailable(reason)),
        }
    }
    Err(AttemptFailure::unavailable(format!("it redirects more than {MAX_REDIRECTS} times")))
}

fn url_of(address: &Address) -> AttemptResult<Url> {
    Url::parse(&address.uri.to_string()).map_err(|cause| AttemptFailure::unavailable(cause.to_string()))
}

fn redirected(url: &Url, location: &HeaderValue) -> AttemptResult<Address> {
    let next = url.join(&percent_encode(location.as_bytes(), CONTROLS).to_string());
    match next.map(|next| ParsedUrl::parse(next.as_str())) {
        Ok(Ok(ParsedUrl::Web(address))) => Ok(address),
        _ => Err(AttemptFailure::unavailable("it redirects to something other than an http or https URL")),
    }
}

fn headers_for(
    url: &Url,
    offset: u64,
    login: Option<HeaderValue>,
    cookies: Option<HeaderValue>,
) -> HeaderMap {
    // GitHub's API describes an asset unless it is asked for its bytes, and refuses this type for anything else.
    let accept = if is_release_asset(url) { "application/octet-stream" } else { "*/*" };
    let headers = [
        (ACCEPT, Some(HeaderValue::from_static(accept))),
        (ACCEPT_ENCODING, Some(HeaderValue::from_static("identity"))),
        (RANGE, format!("bytes={offset}-").parse().ok().filter(|_| offset > 0)),
        (AUTHORIZATION, login),
        (COOKIE, cookies),
    ];
    headers.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
}

fn is_release_asset(url: &Url) -> bool {
    url.path().contains("/releases/assets/")
}

/// The start, and the length of the whole, from `bytes 100-199/200` or `bytes 100-199/*`.
fn range_of(headers: &HeaderMap) -> Option<(u64, Option<u64>)> {
    let text = headers.get("content-range")?.to_str().ok()?.to_ascii_lowercase();
    let (range, total) = text.strip_prefix("bytes")?.trim_start_matches([' ', '=']).split_once('/')?;
    Some((range.split_once('-')?.0.parse().ok()?, total.parse().ok()))
}

/// A date counts from the server's own, since our clock may differ.
fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let text = |name| headers.get(name)?.to_str().ok();
    let date = |name| httpdate::parse_http_date(text(name)?).ok();
    let seconds = text("retry-after")?.parse().ok().map(Duration::from_secs);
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
        None => AttemptFailure::passing(format!("{cause}{place}")),
    }
}
