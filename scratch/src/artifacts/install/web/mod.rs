//! Downloading over HTTP and HTTPS. reqwest makes each request, but redirects are followed here, since each hop needs
//! the proxy, the credentials and the cookies of its own server.

mod client;
mod credentials;
mod netrc;
mod proxy;

use std::time::{Duration, SystemTime};

use cookie_store::CookieStore;
use percent_encoding::{CONTROLS, percent_encode};
use reqwest::Url;
use reqwest::header::{ACCEPT, ACCEPT_ENCODING, AUTHORIZATION, COOKIE, HeaderMap, HeaderValue, RANGE};

use self::credentials::{Login, Trust};
use super::sources::{Attempt, Delivery, Failure, Pieces};
use crate::url::{ParsedUrl, split_credentials};

const MAX_REDIRECTS: usize = 10;

/// The bytes from `offset` on, or all of them if the server cannot start there.
pub(super) fn get(url: &str, offset: u64, timeout: Duration) -> Attempt<(Delivery, Pieces)> {
    let (mut url, mut written) = parse(url)?;
    // Each server that was met has its cookies. reqwest's jar would log them, and send them to other servers.
    let (origin, mut servers, mut is_challenged) = (url.origin(), Vec::<(Url, CookieStore)>::new(), false);
    for _ in 0..=MAX_REDIRECTS {
        let known = servers.iter().position(|(earlier, _)| is_same_server(&url, earlier));
        let server = known.unwrap_or_else(|| {
            servers.push((url.clone(), CookieStore::new()));
            servers.len() - 1
        });
        let trust = match servers[..server].iter().any(|(earlier, _)| earlier.host() == url.host()) {
            false => Trust::All,
            true if std::mem::take(&mut is_challenged) => Trust::Login,
            true => Trust::Nothing,
        };
        let (variable, proxy) = proxy::choose(&url)?.unzip();
        let redirect = (url.origin() != origin).then(|| format!(", after a redirect to {}", url.authority()));
        let route = variable.map(|variable| format!(", through the proxy in {variable}"));
        let place = redirect.unwrap_or_default() + &route.unwrap_or_default();
        let login = credentials::look_up(&url, written.as_deref(), proxy.as_ref(), trust);
        let cookies = &mut servers[server].1;
        let request = client::build(&url, proxy, timeout).map_err(Failure::unavailable)?.get(url.clone());
        let request = request.headers(headers_for(&url, offset, &login, cookies)?);
        let (status, headers, mut delivery, pieces) = client::send(request, timeout, &place)?;
        for cookie in headers.get_all("set-cookie").iter().flat_map(|it| str::from_utf8(it.as_bytes())) {
            // A browser passes over a bad one too.
            let _ = cookies.parse(cookie, &url);
        }
        let reason = format!("the server answered {status}{place}");
        match (status.as_u16(), headers.get("location"), range_of(&headers)) {
            (200 | 203, ..) => return Ok((delivery, pieces)),
            (206, _, Some((start, total))) if start == offset || start == 0 => {
                (delivery.start, delivery.total, delivery.has_unsure_end) = (start, total, total.is_none());
                return Ok((delivery, pieces));
            }
            (401, ..) if trust == Trust::Nothing && written.is_none() => is_challenged = true,
            (301..=303 | 307 | 308, Some(location), _) => {
                let (next, credentials) = redirected(&url, location)?;
                written = credentials.or(written.filter(|_| next.origin() == url.origin()));
                url = next;
            }
            // GitHub hides a private repository from those who may not read it.
            (status @ (401 | 403 | 404), ..) if status != 404 || is_release_asset(&url) => {
                let sent = login.map(|(_, origin)| format!("it was sent the credentials in {origin}"));
                let (Ok(advice) | Err(advice)) = sent;
                return Err(Failure::unavailable(format!("{reason}; {advice}")));
            }
            // 501, 505 and 511 say that the server never will.
            (408 | 425 | 429 | 500 | 502..=504 | 506..=510 | 512..=599, ..) => {
                let retry_after = retry_after(&headers).unwrap_or_default();
                return Err(Failure::Passing { reason, retry_after, has_advanced: false });
            }
            _ => return Err(Failure::unavailable(reason)),
        }
    }
    Err(Failure::unavailable(format!("it redirects more than {MAX_REDIRECTS} times")))
}

/// Whether what was meant for `earlier` may go to `url`: to the same port, or from plain HTTP's to that of HTTPS.
fn is_same_server(url: &Url, earlier: &Url) -> bool {
    let is_upgrade = url.scheme() == "https" && url.port().is_none() && earlier.port().is_none();
    url.origin() == earlier.origin() || (is_upgrade && url.host() == earlier.host())
}

/// The next URL, and the credentials that were written in it.
fn redirected(url: &Url, location: &HeaderValue) -> Attempt<(Url, Option<String>)> {
    let next = url.join(&percent_encode(location.as_bytes(), CONTROLS).to_string());
    let next = next.ok().filter(|next| matches!(ParsedUrl::parse(next.as_str()), Ok(ParsedUrl::Web)));
    parse(next.ok_or(Failure::unavailable("it redirects to other than an http or https URL"))?.as_str())
}

/// reqwest gets no URL with credentials, which it might quote.
fn parse(url: &str) -> Attempt<(Url, Option<String>)> {
    let (url, credentials) = split_credentials(url);
    Ok((url.parse().map_err(Failure::unavailable)?, credentials))
}

fn headers_for(url: &Url, offset: u64, login: &Login, cookies: &CookieStore) -> Attempt<HeaderMap> {
    // GitHub's API describes an asset unless it is asked for its bytes, and refuses this type for anything else.
    let accept = if is_release_asset(url) { "application/octet-stream" } else { "*/*" };
    let cookies = cookies.get_request_values(url).map(|(name, value)| format!("{name}={value}"));
    let range = if offset > 0 { format!("bytes={offset}-") } else { String::new() };
    let cookies = Vec::from_iter(cookies).join("; ");
    let plain = [(ACCEPT, accept), (ACCEPT_ENCODING, "identity"), (RANGE, &range), (COOKIE, &cookies)];
    let given = plain.into_iter().filter(|(_, value)| !value.is_empty());
    let mut headers = HeaderMap::from_iter(given.filter_map(|(name, it)| Some((name, it.parse().ok()?))));
    if let Ok((value, origin)) = login {
        let invalid = |_| Failure::unavailable(format!("{origin} has a line break or the like"));
        headers.insert(AUTHORIZATION, value.parse().map_err(invalid)?);
    }
    Ok(headers)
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
