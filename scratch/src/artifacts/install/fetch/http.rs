//! GET over HTTP and HTTPS.
//!
//! Redirects are followed here, not by the client, so that each hop gets its own proxy and
//! credentials go only to the server that they were written for.

use std::io::{self, Read};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::percent_decode_str;
use ureq::http::Response;
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, Body, BodyReader};

use super::proxy;
use crate::Context;
use crate::artifacts::install::failure::Failure;
use crate::artifacts::types::url::{Address, Location, authority_of};

const MAX_REDIRECTS: usize = 10;
/// Anything longer is as good as none, and could overflow a clock.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(365 * 24 * 60 * 60);

/// A body, and its length if the server tells it.
type Stream = (Box<dyn Read>, Option<u64>);

pub(super) fn get(context: &Context, first: Address, timeout: Duration) -> Result<Stream, Failure> {
    let mut address = first.clone();
    for _ in 0..=MAX_REDIRECTS {
        let is_elsewhere = !address.has_origin_of(&first);
        let place = if is_elsewhere {
            format!(", after a redirect to {}", authority_of(&address.uri))
        } else {
            String::new()
        };
        let response = request(context, &address, timeout.min(LONGEST_TIMEOUT), &place)?;
        let header =
            |name| response.headers().get(name).map(|value| String::from_utf8_lossy(value.as_bytes()));
        let reason = format!("the server answered {}{place}", response.status());
        match (response.status().as_u16(), header("location")) {
            (200, _) => {
                let body = response.into_body();
                let (length, reader) = (body.content_length(), body.into_reader());
                return Ok((Box::new(TimedBody { reader, timeout }), length));
            }
            (301..=303 | 307 | 308, Some(location)) => address = address.redirected_to(&location)?,
            (408 | 425 | 429 | 500 | 502..=504, _) => {
                let seconds = header("retry-after").and_then(|seconds| seconds.trim().parse().ok());
                return Err(Failure::Passing {
                    reason,
                    retry_after: Duration::from_secs(seconds.unwrap_or(0)),
                });
            }
            _ => return Err(Failure::unavailable(reason)),
        }
    }
    Err(Failure::unavailable(format!("it redirects more than {MAX_REDIRECTS} times")))
}

fn request(
    context: &Context,
    address: &Address,
    timeout: Duration,
    place: &str,
) -> Result<Response<Body>, Failure> {
    let (variable, proxy) = proxy::choose(context, &address.uri)?.unzip();
    let mut config = Agent::config_builder()
        .proxy(proxy.clone())
        .max_redirects(0)
        .http_status_as_error(false)
        .user_agent(concat!("scratch-spaces/", env!("CARGO_PKG_VERSION")))
        // The checksum is that of the file itself.
        .accept_encoding("identity")
        .timeout_connect(Some(timeout))
        .timeout_recv_response(Some(timeout))
        .timeout_per_read(Some(timeout))
        .timeout_per_write(Some(timeout));
    if address.uri.scheme_str() == Some("https") || proxy.is_some() {
        config = config.tls_config(tls());
    }
    let mut request = config.build().new_agent().get(&address.uri);
    if let Some(credentials) = &address.credentials {
        let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
        let pair: Vec<u8> =
            percent_decode_str(user).chain(*b":").chain(percent_decode_str(password)).collect();
        request = request.header("authorization", format!("Basic {}", BASE64_STANDARD.encode(pair)));
    }
    let route = variable.map(|variable| format!(", through the proxy in {variable}")).unwrap_or_default();
    request.call().map_err(|error| classify(error, timeout, &format!("{place}{route}")))
}

/// A body whose time-outs name their remedy, as those of the request do.
struct TimedBody {
    reader: BodyReader<'static>,
    timeout: Duration,
}

impl Read for TimedBody {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.reader.read(buffer).map_err(|error| match ureq::Error::from(error) {
            ureq::Error::Timeout(_) => io::Error::new(io::ErrorKind::TimedOut, timed_out(self.timeout)),
            other => other.into_io(),
        })
    }
}

fn timed_out(timeout: Duration) -> String {
    format!("timed out after {timeout:?} (SCRATCH_DOWNLOAD_TIMEOUT)")
}

fn classify(error: ureq::Error, timeout: Duration, place: &str) -> Failure {
    use ureq::Error::{BadUri, ConnectionFailed, HostNotFound, Http, Io, Rustls, Timeout};
    let insecure = |cause: &rustls::Error| {
        let advice = match cause {
            rustls::Error::InvalidCertificate(_) => {
                "; to trust a private authority, name it in SSL_CERT_FILE"
            }
            _ => "",
        };
        Failure::unavailable(format!("no secure connection ({cause}){place}{advice}"))
    };
    match error {
        Timeout(_) => Failure::passing(timed_out(timeout) + place),
        Rustls(cause) => insecure(&cause),
        Io(cause) => match cause.get_ref().and_then(|cause| cause.downcast_ref()) {
            Some(cause) => insecure(cause),
            None => Failure::passing(format!("{cause}{place}")),
        },
        HostNotFound | ConnectionFailed => Failure::passing(format!("{error}{place}")),
        // These would quote the URL, query and all.
        BadUri(_) | Http(_) => Failure::unavailable(format!("the URL is not valid{place}")),
        other => Failure::unavailable(format!("{other}{place}")),
    }
}

/// Trusts what the system trusts, which includes a company's own authority. A bare container has
/// no such list, and gets Mozilla's.
fn tls() -> TlsConfig {
    static CONFIG: OnceLock<TlsConfig> = OnceLock::new();
    let load = || {
        let system = rustls_native_certs::load_native_certs();
        system.errors.iter().for_each(|error| log::warn!("{error}"));
        let roots: Vec<_> = system.certs.iter().map(|root| Certificate::from_der(root).to_owned()).collect();
        // Deprecated for its lack of post-quantum key exchange. The alternative is a far larger C
        // build for every user, and what is downloaded is pinned by its checksum anyway.
        #[allow(deprecated)]
        let provider = rustls::crypto::ring::default_provider();
        TlsConfig::builder()
            .root_certs(if roots.is_empty() {
                RootCerts::WebPki
            } else {
                RootCerts::Specific(Arc::new(roots))
            })
            .unversioned_rustls_crypto_provider(Arc::new(provider))
            .build()
    };
    CONFIG.get_or_init(load).clone()
}

impl Address {
    fn has_origin_of(&self, other: &Self) -> bool {
        (self.uri.scheme(), self.uri.authority()) == (other.uri.scheme(), other.uri.authority())
    }

    fn redirected_to(&self, location: &str) -> Result<Self, Failure> {
        let (scheme, authority) = (self.uri.scheme_str().unwrap_or_default(), authority_of(&self.uri));
        let path = self.uri.path();
        let has_scheme =
            location.find([':', '/', '?', '#']).is_some_and(|end| location[end..].starts_with(':'));
        let url = match location.as_bytes() {
            _ if has_scheme => location.to_owned(),
            [b'/', b'/', ..] => format!("{scheme}:{location}"),
            [b'/', ..] => format!("{scheme}://{authority}{location}"),
            [b'?', ..] => format!("{scheme}://{authority}{path}{location}"),
            _ => format!("{scheme}://{authority}{}/{location}", path.rsplit_once('/').unwrap_or_default().0),
        };
        let Ok(Location::Web(mut next)) = Location::parse(&without_dot_segments(&url)) else {
            return Err(Failure::unavailable("it redirects to something other than an http or https URL"));
        };
        if next.credentials.is_none() && next.has_origin_of(self) {
            next.credentials.clone_from(&self.credentials);
        }
        Ok(next)
    }
}

fn without_dot_segments(url: &str) -> String {
    let (path, query) = url.split_at(url.find(['?', '#']).unwrap_or(url.len()));
    let mut segments = Vec::new();
    for segment in path.split('/') {
        match segment {
            "." => {}
            // The first three are the scheme, nothing and the host.
            ".." => segments.truncate(segments.len().max(4) - 1),
            name => segments.push(name),
        }
    }
    segments.join("/") + query
}
