//! One entry as one object: its name, its header, and the checksum of both with its body.

use std::io::{self, Read, Write};

use sha2::{Digest, Sha256};

use crate::cache::request::Request;
use crate::cache::store::Summary;

const MAGIC: &[u8; 8] = b"scratch1";
const HEADER_LENGTH: usize = 8 + 4 * 8 + 32;
const NO_LIFETIME: u64 = u64::MAX;

/// The same on every machine and checkout.
///
/// Up to 0.2, a value's `kind` was a hash of every field and variant that its `Deserialize` named. Nothing that is known
/// here gives that, so those values are a miss.
pub(super) fn name(request: &Request, summary: &Summary, is_across_platforms: bool) -> String {
    let mut names = request.space.iter().rev().map(|name| name.to_string_lossy());
    let (key, package) = (names.next().unwrap_or_default(), names.next().unwrap_or_default());
    let target = if is_across_platforms { String::new() } else { crate::package::target() };
    let kind = summary.header.tag ^ if summary.header.has_files() { summary.code } else { 0 };
    let (id, contents) = (request.id.0, summary.stamps.contents.unwrap_or_default().0);
    let text = format!("{package}\nspace {key} {id:032x}\n{kind:x} {contents:x}\n{target}\n");
    let digest = Sha256::new_with_prefix(text).chain_update(&request.dependencies.values).finalize();
    digest.iter().fold(format!("v1/{package}/"), |name, byte| name + &format!("{byte:02x}"))
}

/// The magic, four numbers and the checksum.
pub(super) struct Header(pub(super) [u8; HEADER_LENGTH]);

impl Header {
    pub(super) fn new(name: &str, summary: &Summary, body: Summed<impl Sized>) -> Self {
        let numbers = [summary.header.made, summary.lifetime.unwrap_or(NO_LIFETIME), 0, body.length];
        let (numbers, mut bytes) = (numbers.map(u64::to_le_bytes).concat(), [0; HEADER_LENGTH]);
        bytes.copy_from_slice(&[&MAGIC[..], &numbers, &checksum(body.hasher, &numbers, name)].concat());
        Self(bytes)
    }

    pub(super) fn read(object: &mut dyn Read) -> io::Result<Self> {
        let mut bytes = [0; HEADER_LENGTH];
        object.read_exact(&mut bytes)?;
        bytes
            .starts_with(MAGIC)
            .then_some(Self(bytes))
            .ok_or_else(|| damaged("it is no object of this library"))
    }

    fn number(&self, index: usize) -> u64 {
        u64::from_le_bytes(self.0[MAGIC.len()..].as_chunks().0[index])
    }

    /// When its fill began.
    pub(super) fn made(&self) -> u64 {
        self.number(0)
    }

    pub(super) fn lifetime(&self) -> Option<u64> {
        Some(self.number(1)).filter(|lifetime| *lifetime != NO_LIFETIME)
    }

    pub(super) fn body_length(&self) -> u64 {
        self.number(3)
    }

    /// Fails unless `body` has been all of the right body.
    pub(super) fn verify(&self, name: &str, body: Summed<impl Sized>) -> io::Result<()> {
        let (numbers, stated) = self.0[MAGIC.len()..].split_at(4 * 8);
        match body.length == self.body_length() {
            true if checksum(body.hasher, numbers, name) == stated => Ok(()),
            true => Err(damaged("its SHA-256 is wrong")),
            false => Err(damaged("it has another length than it says")),
        }
    }
}

/// The name goes in, so that an object under another name is a miss.
fn checksum(body: Sha256, numbers: &[u8], name: &str) -> [u8; 32] {
    body.chain_update(numbers).chain_update(name).finalize().into()
}

pub(super) fn damaged(problem: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, problem.into())
}

/// Hashes and counts what is read or written through it.
pub(super) struct Summed<T> {
    inner: T,
    hasher: Sha256,
    length: u64,
    /// What reading failed with. An unpacker would report that as a bad archive.
    pub(super) failure: Option<io::Error>,
}

impl<T> Summed<T> {
    pub(super) fn new(inner: T) -> Self {
        Self { inner, hasher: Sha256::new(), length: 0, failure: None }
    }

    fn add(&mut self, bytes: &[u8]) {
        self.hasher.update(bytes);
        self.length += bytes.len() as u64;
    }
}

impl<T: Read> Read for Summed<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.inner.read(buffer).inspect(|count| self.add(&buffer[..*count]));
        read.inspect_err(|error| self.failure = Some(io::Error::new(error.kind(), error.to_string())))
    }
}

impl<T: Write> Write for Summed<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.inner.write(bytes).inspect(|count| self.add(&bytes[..*count]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}
