//! One request by reqwest, on a thread of its own, so that the caller may be in any runtime or in none.

use std::error::Error;
use std::io::{self, Read};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, OnceLock};
use std::time::Duration;
use std::{iter, thread};

use bytes::{Buf, Bytes};
use reqwest::header::{HeaderMap, TRANSFER_ENCODING};
use reqwest::{Client, Proxy, StatusCode, Url, redirect};
use rustls::{ClientConfig, RootCertStore};
use rustls_platform_verifier::BuilderVerifierExt;

use super::server;
use crate::roots::trusted_roots;

/// A content delivery network may send more than hyper's 100.
const MAX_HEADERS: usize = 1024;

pub(super) struct Request {
    /// Without credentials.
    pub(super) url: Url,
    pub(super) headers: HeaderMap,
    pub(super) proxy: Option<Url>,
    /// How long the server may stay silent.
    pub(super) timeout: Duration,
}

pub(super) struct Head {
    pub(super) status: StatusCode,
    pub(super) headers: HeaderMap,
    pub(super) length: Option<u64>,
    /// Whether the body simply lasts until the connection closes.
    pub(super) has_unsure_end: bool,
}

/// As it was sent. Once this is dropped, the thread ends with the next piece or the time-out.
pub(super) struct Body {
    piece: Bytes,
    /// An empty one marks the end.
    rest: Receiver<io::Result<Bytes>>,
}

impl Request {
    pub(super) fn send(self) -> io::Result<(Head, Body)> {
        let client = self.client()?;
        let ((head_sender, head), (pieces, rest)) = (mpsc::sync_channel(1), mpsc::sync_channel(2));
        thread::Builder::new().name("scratch-download".to_owned()).spawn(move || {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
            if let Err(cause) = runtime.and_then(|it| it.block_on(self.relay(client, head_sender, &pieces))) {
                let _ = pieces.send(Err(cause));
            }
        })?;
        let mut body = Body { piece: Bytes::new(), rest };
        match head.recv() {
            Ok(head) => Ok((head, body)),
            Err(_) => Err(body.read(&mut []).err().unwrap_or_else(thread_ended)),
        }
    }

    fn client(&self) -> io::Result<Client> {
        let is_secure = self.proxy.iter().chain([&self.url]).any(server::is_secure);
        let builder = Client::builder()
            .user_agent(concat!("scratch-spaces/", env!("CARGO_PKG_VERSION")))
            .tls_backend_preconfigured(tls_settings(is_secure).map_err(io::Error::other)?)
            .redirect(redirect::Policy::none())
            // Among a host's addresses, this is shared out.
            .connect_timeout(self.timeout)
            // The checksum is that of the file itself, whichever decoders other crates turn on.
            .no_gzip()
            .no_brotli()
            .no_zstd()
            .no_deflate()
            // A header that we never read must not stop a download.
            .http1_allow_obsolete_multiline_headers_in_responses(true)
            .http1_allow_spaces_after_header_name_in_responses(true)
            .http1_ignore_invalid_headers_in_responses(true)
            .http1_max_headers(MAX_HEADERS)
            .no_proxy();
        let proxy = self.proxy.clone().map(Proxy::all).transpose();
        let client =
            proxy.and_then(|proxy| proxy.into_iter().fold(builder, |it, proxy| it.proxy(proxy)).build());
        client.map_err(|error| explained(error, self.timeout))
    }

    async fn relay(
        self,
        client: Client,
        head: SyncSender<Head>,
        pieces: &SyncSender<io::Result<Bytes>>,
    ) -> io::Result<()> {
        let mut response = within(self.timeout, client.get(self.url).headers(self.headers).send()).await?;
        let (status, length, headers) =
            (response.status(), response.content_length(), response.headers().clone());
        let has_unsure_end = length.is_none() && !headers.contains_key(TRANSFER_ENCODING);
        let _ = head.send(Head { status, headers, length, has_unsure_end });
        loop {
            let piece = match within(self.timeout, response.chunk()).await {
                // Many servers close without the farewell that TLS asks for.
                Err(cause) if has_unsure_end && cause.kind() == io::ErrorKind::UnexpectedEof => None,
                other => other?,
            };
            if piece.is_none_or(|piece| !piece.is_empty() && pieces.send(Ok(piece)).is_err()) {
                break;
            }
        }
        let _ = pieces.send(Ok(Bytes::new()));
        Ok(())
    }
}

impl Read for Body {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.piece.is_empty() {
            self.piece = self.rest.recv().map_err(|_| thread_ended())??;
        }
        let count = buffer.len().min(self.piece.len());
        self.piece.copy_to_slice(&mut buffer[..count]);
        Ok(count)
    }
}

fn thread_ended() -> io::Error {
    io::Error::other("the thread of the download has ended")
}

async fn within<T>(timeout: Duration, step: impl Future<Output = reqwest::Result<T>>) -> io::Result<T> {
    let outcome = tokio::time::timeout(timeout, step).await.map_err(|_| timed_out(timeout))?;
    outcome.map_err(|error| explained(error, timeout))
}

fn timed_out(timeout: Duration) -> io::Error {
    io::Error::other(format!("timed out after {timeout:?} (SCRATCH_DOWNLOAD_TIMEOUT)"))
}

/// Only the first cause, since reqwest's own words quote the URL. One of TLS stays a `rustls::Error`.
fn explained(error: reqwest::Error, timeout: Duration) -> io::Error {
    if error.is_timeout() {
        return timed_out(timeout);
    }
    let error = error.without_url();
    // The `source` of an `io::Error` passes over the error that it wraps.
    let causes = iter::successors(Some(&error as &(dyn Error + 'static)), |&cause| {
        cause.downcast_ref::<io::Error>().map_or(cause.source(), |it| Some(it.get_ref()? as _))
    });
    let causes = Vec::from_iter(causes);
    let is_early_end = |cause: &io::Error| cause.kind() == io::ErrorKind::UnexpectedEof;
    if causes.iter().filter_map(|cause| cause.downcast_ref()).any(is_early_end) {
        return io::Error::new(io::ErrorKind::UnexpectedEof, "the server closed the connection");
    }
    let first = causes[causes.len() - 1];
    match first.downcast_ref::<rustls::Error>() {
        Some(refusal) => io::Error::other(refusal.clone()),
        None => io::Error::other(first.to_string()),
    }
}

/// Left to itself, reqwest would need a provider for the whole process, and certificates even for plain HTTP.
fn tls_settings(is_secure: bool) -> Result<ClientConfig, rustls::Error> {
    static SECURE: OnceLock<Result<ClientConfig, rustls::Error>> = OnceLock::new();
    // Deprecated for its lack of post-quantum key exchange. The alternative is a far larger C
    // build for every user, and what is downloaded is pinned by its checksum anyway.
    #[allow(deprecated)]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let builder = ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
    let mut store = RootCertStore::empty();
    if !is_secure {
        return Ok(builder.with_root_certificates(store).with_no_client_auth());
    }
    let load = || match trusted_roots() {
        None => Ok(builder.with_platform_verifier()?.with_no_client_auth()),
        Some(roots) => {
            store.add_parsable_certificates(roots);
            Ok(builder.with_root_certificates(store).with_no_client_auth())
        }
    };
    SECURE.get_or_init(load).clone()
}
