//! Getting and putting objects, a piece at a time.

use std::io::{self, Read};
use std::sync::{Arc, Once};
use std::time::Duration;

use bytes::{Buf, Bytes};
use futures_util::StreamExt;
use futures_util::stream::BoxStream;
use object_store::path::Path;
use object_store::{Error, MultipartUpload, ObjectStore, ObjectStoreExt, PutPayload};
use scratch::shared::Store;

use crate::background::Job;
use crate::failure::{self, to_io};

const PART_BYTES: u64 = 8 << 20;
/// S3's limit.
const MAX_PARTS: u64 = 10_000;
/// WebDAV has no parts, so its objects are sent from memory.
const MAX_WEB_BYTES: u64 = 2 << 30;
/// A store says nothing while it receives, so an upload gets the time that this speed would need.
const SLOWEST_BYTES_PER_SECOND: u64 = 256 << 10;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Service {
    S3,
    Google,
    Azure,
    Web,
}

pub(crate) struct Remote {
    service: Service,
    objects: Arc<dyn ObjectStore>,
    prefix: Path,
    timeout: Duration,
    denial_warning: Once,
}

impl Remote {
    pub(crate) fn new(
        service: Service,
        objects: Arc<dyn ObjectStore>,
        prefix: Path,
        timeout: Duration,
    ) -> Self {
        Self { service, objects, prefix, timeout, denial_warning: Once::new() }
    }

    fn place(&self, name: &str) -> (Arc<dyn ObjectStore>, Path) {
        (Arc::clone(&self.objects), self.prefix.parts().chain(Path::from(name).parts()).collect())
    }

    /// Runs a request that sends so many `bytes`.
    fn send<T: Send + 'static>(
        &self,
        bytes: u64,
        request: impl Future<Output = object_store::Result<T>> + Send + 'static,
    ) -> io::Result<T> {
        let patience = self.timeout.saturating_add(Duration::from_secs(bytes / SLOWEST_BYTES_PER_SECOND));
        Job::start(request)?.finish(patience)?.map_err(to_io)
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
            (Error::PermissionDenied { .. }, Some("AccessDenied")) if self.service == Service::S3 => {
                self.denial_warning.call_once(|| {
                    log::warn!(
                        "the shared store denies access to an object, which counts as a miss: S3 answers so for an \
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
                let mut body = Body { piece: Bytes::new(), next: None, timeout: self.timeout };
                body.go_on_from(first)?;
                Ok(Some(Box::new(body)))
            }
            Err(error) if self.is_absence(&error) => Ok(None),
            Err(error) => Err(to_io(error)),
        }
    }

    fn put(&self, name: &str, object: &mut dyn Read, length: u64) -> io::Result<()> {
        let (objects, path) = self.place(name);
        if self.service == Service::Web && length > MAX_WEB_BYTES {
            return Err(io::Error::other(
                "an object of more than 2 GiB is not sent by WebDAV; use S3 or a directory",
            ));
        } else if self.service == Service::Web || length <= PART_BYTES {
            let payload = read_payload(object, length)?;
            return self.send(length, async move { objects.put(&path, payload).await.map(drop) });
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
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(usize::try_from(length).map_err(io::Error::other)?)?;
    if object.take(length).read_to_end(&mut bytes)? as u64 != length {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(bytes.into())
}

type Pieces = BoxStream<'static, object_store::Result<Bytes>>;
/// What came next, and the rest.
type Step = (Option<object_store::Result<Bytes>>, Pieces);

async fn next_piece(mut pieces: Pieces) -> Step {
    (pieces.next().await, pieces)
}

/// The next piece arrives while the reader works on this one.
struct Body {
    piece: Bytes,
    next: Option<Job<Step>>,
    timeout: Duration,
}

impl Body {
    fn go_on_from(&mut self, (piece, rest): Step) -> io::Result<()> {
        if let Some(piece) = piece {
            self.piece = piece.map_err(to_io)?;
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
            self.go_on_from(next.finish(self.timeout)?)?;
        }
        let count = buffer.len().min(self.piece.len());
        self.piece.copy_to_slice(&mut buffer[..count]);
        Ok(count)
    }
}
