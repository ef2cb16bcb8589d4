//! Getting and putting objects, a piece at a time.

use std::io::{self, Read};
use std::sync::{Arc, Once};
use std::time::{Duration, Instant};

use bytes::{Buf, Bytes};
use futures_util::StreamExt;
use futures_util::stream::BoxStream;
use object_store::path::Path;
use object_store::{Error, MultipartUpload, ObjectStore, ObjectStoreExt, PutPayload};
use scratch::shared::Store;

use crate::background::{Job, silence};
use crate::failure::{self, to_io};
use crate::web_upload::WebUpload;

const PART_BYTES: u64 = 8 << 20;
/// S3's limit.
const MAX_PARTS: u64 = 10_000;
/// A store says nothing while it receives, so an upload gets the time that this speed would need.
const SLOWEST_BYTES_PER_SECOND: u64 = 256 << 10;
/// A download that brings less than this within the timeout is given up: about 50 kB/s, by default.
const LEAST_PROGRESS_BYTES: usize = 256 << 10;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Service {
    S3,
    Google,
    Azure,
    Web,
}

pub(crate) struct Remote {
    pub(crate) service: Service,
    pub(crate) objects: Arc<dyn ObjectStore>,
    pub(crate) prefix: Path,
    pub(crate) timeout: Duration,
    /// For WebDAV, which has no uploads in parts.
    pub(crate) web_upload: Option<WebUpload>,
    pub(crate) denial_warning: Once,
}

impl Remote {
    fn place(&self, name: &str) -> (Arc<dyn ObjectStore>, Path) {
        (Arc::clone(&self.objects), self.prefix.parts().chain(Path::from(name).parts()).collect())
    }

    /// Runs a request that sends so many `bytes`.
    fn send<T: Send + 'static>(
        &self,
        bytes: u64,
        request: impl Future<Output = object_store::Result<T>> + Send + 'static,
    ) -> io::Result<T> {
        self.answer(bytes, Job::start(request)?)?.map_err(to_io)
    }

    /// Waits while the store may still be receiving `bytes`, and answers other requests.
    fn answer<T: Send + 'static>(&self, bytes: u64, job: Job<T>) -> io::Result<T> {
        let (began, sending) = (Instant::now(), Duration::from_secs(bytes / SLOWEST_BYTES_PER_SECOND));
        while began.elapsed() < sending {
            if let Some(result) = job.wait(self.timeout / 2) {
                return result;
            }
            let (objects, any) = self.place("v1/check");
            if let Err(error) = Job::start(async move { objects.head(&any).await })?.finish(self.timeout) {
                return job.wait(Duration::ZERO).unwrap_or(Err(error));
            }
        }
        job.finish(self.timeout)
    }

    fn send_parts(
        &self,
        upload: &mut dyn MultipartUpload,
        object: &mut dyn Read,
        length: u64,
    ) -> io::Result<()> {
        let part_bytes = PART_BYTES.max(length.div_ceil(MAX_PARTS));
        (0..length.div_ceil(part_bytes)).try_for_each(|index| {
            let bytes = part_bytes.min(length - index * part_bytes);
            self.send(bytes, upload.put_part(read_payload(object, bytes)?))
        })
    }

    fn is_absence(&self, error: &Error) -> bool {
        match (error, failure::code(error).as_deref()) {
            (Error::NotFound { .. }, code) => !matches!(code, Some("NoSuchBucket" | "ContainerNotFound")),
            (Error::PermissionDenied { .. }, code)
                if self.service == Service::Web || code == Some("AccessDenied") =>
            {
                self.denial_warning.call_once(|| {
                    log::warn!(
                        "the shared store denies access to an object, which counts as a miss: a bucket answers so for an \
                         absent one where listing is not allowed; if nothing ever hits, check the credentials"
                    );
                });
                true
            }
            _ => false,
        }
    }
}

impl Store for Remote {
    fn get(&self, name: &str) -> io::Result<Option<Box<dyn Read + '_>>> {
        let (objects, path) = self.place(name);
        let begin = async move { Ok(next_piece(objects.get(&path).await?.into_stream()).await) };
        match Job::start(begin)?.finish(self.timeout)? {
            Ok(first) => {
                let mut body = Body { timeout: self.timeout, ..Body::default() };
                body.go_on_from(first)?;
                Ok(Some(Box::new(body)))
            }
            Err(error) if self.is_absence(&error) => Ok(None),
            Err(error) => Err(to_io(error)),
        }
    }

    fn put(&self, name: &str, object: &mut dyn Read, length: u64) -> io::Result<()> {
        let (objects, path) = self.place(name);
        if length <= PART_BYTES {
            let payload = read_payload(object, length)?;
            return self.send(length, async move { objects.put(&path, payload).await.map(drop) });
        } else if let Some(web) = &self.web_upload {
            // The sockets' buffers may hold as much as a part, and the store has yet to save the whole.
            return self.answer(PART_BYTES + length / 64, web.send(name, object, length, self.timeout)?)?;
        }
        let mut upload = self.send(0, async move { objects.put_multipart(&path).await })?;
        match self.send_parts(&mut *upload, object, length) {
            // The store joins the parts before it answers, far faster than it received them.
            Ok(()) => self.send(length / 64, async move { upload.complete().await.map(drop) }),
            Err(error) if error.kind() == io::ErrorKind::TimedOut => Err(error),
            Err(error) => {
                let _ = self.send(0, async move { upload.abort().await });
                Err(error)
            }
        }
    }
}

fn read_payload(object: &mut dyn Read, length: u64) -> io::Result<PutPayload> {
    let mut bytes = vec![0; usize::try_from(length).map_err(io::Error::other)?];
    object.read_exact(&mut bytes).map(|()| bytes.into())
}

type Pieces = BoxStream<'static, object_store::Result<Bytes>>;
/// What came next, and the rest.
type Step = (Option<object_store::Result<Bytes>>, Pieces);

async fn next_piece(mut pieces: Pieces) -> Step {
    (pieces.next().await, pieces)
}

/// The next piece arrives while the reader works on this one.
#[derive(Default)]
struct Body {
    piece: Bytes,
    next: Option<Job<Step>>,
    timeout: Duration,
    /// Both since the last time that it had made progress.
    waited: Duration,
    received: usize,
}

impl Body {
    fn go_on_from(&mut self, (piece, rest): Step) -> io::Result<()> {
        if let Some(piece) = piece {
            self.piece = piece.map_err(to_io)?;
            self.received += self.piece.len();
            if self.received >= LEAST_PROGRESS_BYTES {
                (self.waited, self.received) = (Duration::ZERO, 0);
            }
            self.next = Some(Job::start(next_piece(rest))?);
        }
        Ok(())
    }
}

impl Read for Body {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.piece.is_empty()
            && let Some(next) = self.next.take()
        {
            let began = Instant::now();
            let step = next.wait(self.timeout.saturating_sub(self.waited));
            self.waited += began.elapsed();
            self.go_on_from(step.ok_or_else(|| silence(self.timeout))??)?;
        }
        let count = buffer.len().min(self.piece.len());
        self.piece.copy_to_slice(&mut buffer[..count]);
        Ok(count)
    }
}
