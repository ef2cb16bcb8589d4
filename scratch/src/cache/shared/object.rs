//! One entry as one object: its name, its header, and the checksum of both with its body.

use std::io::{self, Read, Write};

use sha2::{Digest, Sha256};

use crate::cache::request::Request;
use crate::cache::store::head::Facts;
use crate::package;

const MAGIC: &[u8; 8] = b"scratch1";
const HEADER_LENGTH: usize = 8 + 4 * 8 + 32;
const NO_LIFETIME: u64 = u64::MAX;

/// The same on every machine and checkout.
pub(super) fn name(request: &Request, facts: &Facts) -> String {
    let mut names = request.space.iter().rev().map(|name| name.to_string_lossy());
    let (key, package) = (names.next().unwrap_or_default(), names.next().unwrap_or_default());
    let target = if request.options.is_across_platforms { String::new() } else { package::target() };
    let (id, kind) =
        (request.id.0, facts.header.tag ^ if facts.header.has_files() { request.code } else { 0 });
    let contents = facts.stamps.contents.map_or(0, |(digest, _)| digest);
    let text = format!("{package}\nspace {key} {id:032x}\n{kind:x} {contents:x}\n{target}\n");
    let digest = Sha256::new_with_prefix(text).chain_update(&request.dependencies.values).finalize();
    digest.iter().fold(format!("v1/{package}/"), |name, byte| name + &format!("{byte:02x}"))
}

pub(super) struct Header {
    pub(super) made: u64,
    pub(super) lifetime: Option<u64>,
    /// Only the checksum needs it.
    unused: u64,
    pub(super) body_length: u64,
    checksum: [u8; 32],
}

impl Header {
    pub(super) fn new(name: &str, facts: &Facts, body: Summed<impl Sized>) -> Self {
        let header = Self {
            made: facts.header.made,
            lifetime: facts.lifetime,
            unused: 0,
            body_length: body.length,
            checksum: [0; 32],
        };
        Self { checksum: header.sum(name, body.hasher), ..header }
    }

    pub(super) fn read(object: &mut dyn Read) -> io::Result<Self> {
        let mut bytes = [0; HEADER_LENGTH];
        object.read_exact(&mut bytes)?;
        let (fields, checksum) = bytes
            .strip_prefix(MAGIC)
            .and_then(<[u8]>::split_last_chunk)
            .ok_or_else(|| damaged("it is no object of this library"))?;
        let [made, lifetime, unused, body_length] =
            std::array::from_fn(|index| u64::from_le_bytes(fields.as_chunks().0[index]));
        Ok(Self {
            made,
            lifetime: Some(lifetime).filter(|it| *it != NO_LIFETIME),
            unused,
            body_length,
            checksum: *checksum,
        })
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        [&MAGIC[..], self.fields().as_flattened(), &self.checksum].concat()
    }

    /// That of the whole object.
    pub(super) fn length(&self) -> u64 {
        self.body_length.saturating_add(HEADER_LENGTH as u64)
    }

    /// Fails unless `body` has been all of the right body.
    pub(super) fn verify(&self, name: &str, body: Summed<impl Sized>) -> io::Result<()> {
        match body.length == self.body_length {
            true if self.sum(name, body.hasher) == self.checksum => Ok(()),
            true => Err(damaged("its SHA-256 is wrong")),
            false => Err(damaged("it has another length than it says")),
        }
    }

    fn fields(&self) -> [[u8; 8]; 4] {
        [self.made, self.lifetime.unwrap_or(NO_LIFETIME), self.unused, self.body_length].map(u64::to_le_bytes)
    }

    /// The name goes in, so that an object under another name is a miss.
    fn sum(&self, name: &str, body: Sha256) -> [u8; 32] {
        body.chain_update(self.fields().as_flattened()).chain_update(name).finalize().into()
    }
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
