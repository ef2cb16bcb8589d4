//! Sending a large object by WebDAV while it is read. `object_store` would need all of it in memory.

use std::convert::Infallible;
use std::io::{self, Read};
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use bytes::Bytes;
use http::header::{CONTENT_LENGTH, HeaderMap};
use http::{Method, StatusCode};
use http_body::Frame;
use reqwest::{Body, Certificate, Client, RequestBuilder, redirect};
use scratch::__private::trusted_roots;
use tokio::sync::mpsc::{self, Receiver};
use url::Url;

use crate::background::Job;
use crate::failure::first_cause;

/// The store must take one of these within the timeout.
const PIECE_BYTES: u64 = 128 << 10;

pub(crate) struct WebUpload {
    /// Without credentials, which are in the headers.
    pub(crate) root: Url,
    pub(crate) headers: HeaderMap,
}

impl WebUpload {
    /// Returns when the last piece is on its way, with the job that waits for the answer.
    pub(crate) fn send(
        &self,
        name: &str,
        object: &mut dyn Read,
        length: u64,
        timeout: Duration,
    ) -> io::Result<Job<io::Result<()>>> {
        let client =
            Client::builder().default_headers(self.headers.clone()).redirect(redirect::Policy::none());
        let client = match trusted_roots() {
            Some(roots) => client.tls_certs_only(roots.iter().flat_map(|root| Certificate::from_der(root))),
            None => client,
        };
        let client = client.build().map_err(to_io)?;
        // The body cannot be sent twice, so its folders come first. Most exist, and some servers have none.
        for (end, _) in name.match_indices('/') {
            let method = Method::from_bytes(b"MKCOL").expect("it is a valid name");
            Job::start(status(client.request(method, self.url_of(&name[..=end]))))?.finish(timeout)??;
        }
        let (sender, pieces) = mpsc::channel(2);
        let put =
            client.put(self.url_of(name)).header(CONTENT_LENGTH, length).body(Body::wrap(Pieces(pieces)));
        let answer = Job::start(async {
            match status(put).await? {
                status if status.is_success() => Ok(()),
                status @ StatusCode::PAYLOAD_TOO_LARGE => {
                    Err(io::Error::new(io::ErrorKind::FileTooLarge, format!("it answered {status}")))
                }
                status => Err(io::Error::other(format!("it answered {status}"))),
            }
        })?;
        for start in (0..length).step_by(PIECE_BYTES as usize) {
            let (mut piece, sender) = (vec![0; PIECE_BYTES.min(length - start) as usize], sender.clone());
            object.read_exact(&mut piece)?;
            // The answer says why the store stopped listening.
            if Job::start(async move { sender.send(piece.into()).await })?.finish(timeout)?.is_err() {
                break;
            }
        }
        Ok(answer)
    }

    fn url_of(&self, name: &str) -> Url {
        let mut url = self.root.clone();
        if let Ok(mut path) = url.path_segments_mut() {
            path.pop_if_empty().extend(name.split('/'));
        }
        url
    }
}

async fn status(request: RequestBuilder) -> io::Result<StatusCode> {
    Ok(request.send().await.map_err(to_io)?.status())
}

fn to_io(error: reqwest::Error) -> io::Error {
    io::Error::other(first_cause(&error.without_url()))
}

struct Pieces(Receiver<Bytes>);

impl http_body::Body for Pieces {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        self.0.poll_recv(task).map(|piece| piece.map(Frame::data).map(Ok))
    }
}
