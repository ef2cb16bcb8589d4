//! One request by reqwest, on a thread of its own, so that the caller may be in any runtime or in none.

use std::error::Error;
use std::sync::{Arc, LazyLock, mpsc};
use std::time::Duration;
use std::{io, iter, thread};

use reqwest::header::HeaderMap;
use reqwest::{Client, Proxy, RequestBuilder, Response, StatusCode, Url, redirect};
use rustls::CertificateError::{BadSignature, UnknownIssuer};
use rustls::Error::InvalidCertificate;
use rustls::{ClientConfig, RootCertStore};
use rustls_platform_verifier::BuilderVerifierExt;

use crate::artifacts::install::sources::{Attempt, Delivery, Failure, Pieces};
use crate::roots::trusted_roots;

/// A content delivery network may send more than hyper's 100.
const MAX_HEADERS: usize = 1024;
const ENDED: &str = "the thread of the download has ended";

/// The body comes as it was sent. Once that is dropped, the thread ends with the next piece or the time-out.
type Answer = (StatusCode, HeaderMap, Delivery, Pieces);

/// `timeout` is the one that the client was built with, and `place` ends the reason for a failure.
pub(super) fn send(request: RequestBuilder, timeout: Duration, place: &str) -> Attempt<Answer> {
    let ((head_sender, head), (piece_sender, pieces)) = (mpsc::channel(), mpsc::sync_channel(2));
    let relay = async move {
        let mut response = request.send().await.map_err(|error| head_sender.send(Err(error))).ok()?;
        head_sender.send(Ok((response.status(), response.headers().clone(), delivery(&response)))).ok()?;
        // This ends when the receiver is dropped.
        loop {
            piece_sender.send(response.chunk().await).ok()?;
        }
    };
    let run = || -> Option<()> {
        tokio::runtime::Builder::new_current_thread().enable_all().build().ok()?.block_on(relay)
    };
    thread::Builder::new().name("scratch-download".to_owned()).spawn(run).map_err(Failure::unavailable)?;
    let answer = head.recv().map_err(|_| Failure::unavailable(ENDED))?;
    let (status, headers, delivery) = answer.map_err(|error| failure(error, timeout, place))?;
    let next_piece = move || loop {
        match pieces.recv().map_err(|_| io::Error::other(ENDED))? {
            Ok(Some(piece)) if piece.is_empty() => {}
            Ok(piece) => return Ok(piece.unwrap_or_default().into()),
            // Many servers close without the farewell that TLS asks for.
            Err(it) if delivery.has_unsure_end && causes(&it).any(is_early_end) => return Ok(Vec::new()),
            Err(error) => return Err(io::Error::other(reason(error, timeout))),
        }
    };
    Ok((status, headers, delivery, Box::new(next_piece)))
}

fn delivery(response: &Response) -> Delivery {
    let values = |name| response.headers().get_all(name).iter().flat_map(|value| value.to_str());
    let codings = |name| values(name).flat_map(|it| it.split(',')).map(|it| it.trim().to_ascii_lowercase());
    let (total, is_chunked) = (response.content_length(), codings("transfer-encoding").eq(["chunked"]));
    // Stores also repeat whatever their users wrote here, such as `UTF-8`.
    let compressions = ["gzip", "x-gzip", "deflate", "br", "zstd", "compress", "x-compress"];
    let is_encoded = codings("content-encoding").any(|coding| compressions.contains(&coding.as_str()));
    Delivery { start: 0, total, has_unsure_end: total.is_none() && !is_chunked, is_encoded }
}

/// A client for this one `url`, whose server may stay silent for `timeout`.
pub(super) fn build(url: &Url, proxy: Option<Url>, timeout: Duration) -> Result<Client, Box<dyn Error>> {
    // Left to itself, reqwest would need a provider for the whole process, and certificates even for plain HTTP.
    static SECURE: LazyLock<Result<ClientConfig, rustls::Error>> = LazyLock::new(|| tls_settings(true));
    let is_secure = proxy.iter().chain([url]).any(|url| url.scheme() == "https");
    let mut builder = Client::builder()
        .user_agent(concat!("scratch-spaces/", env!("CARGO_PKG_VERSION")))
        .tls_backend_preconfigured(if is_secure { SECURE.clone() } else { tls_settings(false) }?)
        .redirect(redirect::Policy::none())
        // Among a host's addresses, this is shared out.
        .connect_timeout(timeout)
        .read_timeout(timeout)
        .no_proxy()
        // A header that we never read must not stop a download.
        .http1_allow_obsolete_multiline_headers_in_responses(true)
        .http1_allow_spaces_after_header_name_in_responses(true)
        .http1_ignore_invalid_headers_in_responses(true)
        .http1_max_headers(MAX_HEADERS);
    if let Some(proxy) = proxy {
        builder = builder.proxy(Proxy::all(proxy).map_err(reqwest::Error::without_url)?);
    }
    // The checksum is that of the file itself, whichever decoders other crates turn on.
    Ok(builder.no_gzip().no_brotli().no_zstd().no_deflate().build()?)
}

fn tls_settings(trusts_authorities: bool) -> Result<ClientConfig, rustls::Error> {
    // Deprecated for its lack of post-quantum key exchange. The alternative is a far larger C
    // build for every user, and what is downloaded is pinned by its checksum anyway.
    #[allow(deprecated)]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let builder = ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
    let mut store = RootCertStore::empty();
    match if trusts_authorities { trusted_roots() } else { Some(Vec::new()) } {
        Some(roots) => store.add_parsable_certificates(roots),
        None => return Ok(builder.with_platform_verifier()?.with_no_client_auth()),
    };
    Ok(builder.with_root_certificates(store).with_no_client_auth())
}

/// `error`, and each that led to the one before.
fn causes(error: &reqwest::Error) -> impl Iterator<Item = &(dyn Error + 'static)> {
    // The `source` of an `io::Error` passes over the error that it wraps.
    iter::successors(Some(error as &dyn Error), |&cause| {
        cause.downcast_ref::<io::Error>().map_or(cause.source(), |it| Some(it.get_ref()? as _))
    })
}

fn is_early_end(cause: &(dyn Error + 'static)) -> bool {
    cause.downcast_ref::<io::Error>().is_some_and(|cause| cause.kind() == io::ErrorKind::UnexpectedEof)
}

/// Only the first cause, since reqwest's own words quote the URL.
fn reason(error: reqwest::Error, timeout: Duration) -> String {
    match error.is_timeout() {
        true => format!("timed out after {timeout:?} (SCRATCH_DOWNLOAD_TIMEOUT)"),
        false => causes(&error.without_url()).last().map(ToString::to_string).unwrap_or_default(),
    }
}

/// Any failure to get an answer may pass, but for one of TLS.
fn failure(error: reqwest::Error, timeout: Duration, place: &str) -> Failure {
    let refusal = causes(&error).find_map(|cause| cause.downcast_ref::<rustls::Error>()).cloned();
    let advice = match refusal {
        None => return Failure::passing(reason(error, timeout) + place, false),
        // Certificates are loaded by the variables of the process, not by those of a context.
        Some(InvalidCertificate(UnknownIssuer | BadSignature)) => match std::env::var_os("SSL_CERT_FILE") {
            Some(_) => "; the file in SSL_CERT_FILE lacks the authority that signed the certificate",
            None => "; to trust a private authority, name it in SSL_CERT_FILE",
        },
        Some(other) if format!("{other:?}").contains("CaUsedAsEndEntity") => {
            "; the server's own certificate is marked as an authority's (CA:TRUE), so make it anew, \
             and give `openssl req -x509` the option `-addext basicConstraints=CA:FALSE`"
        }
        Some(_) => "",
    };
    Failure::unavailable(format!("no secure connection ({}){place}{advice}", reason(error, timeout)))
}
