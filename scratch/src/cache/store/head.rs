//! The one file that makes an entry exist. It is replaced by a rename, and a checksum stands in for a sync.
//!
//! | bytes | hold, as little-endian numbers and nanoseconds since 1970 |
//! |---|---|
//! | 16 | XXH3-128 of all that follows, XOR the id |
//! | 8 | 1 for a directory, 2 for a file and 3 for a batch; for a value, a hash of its type's name, XOR its code |
//! | 8, 8, 8 | the generation, when its fill began, and the disk that its files take |
//! | 8, 16, 16 | the time from which inputs are compared by contents, the digest of the inputs, and that of those contents |
//! | any | the payload: a value, a list of files or a batch |
//! | any, 4, 8 | the extras, their length, and a checksum of them and the header; a head of 0.1 has none |
//!
//! The extras are two MessagePack arrays, with the fields of [`Summary`] in the order in which it writes them. In a head
//! of 0.2 the first two numbers match no build, and the second array is missing.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::time::{Duration, SystemTime};

use serde_core::Deserialize;
use twox_hash::{XxHash3_64, XxHash3_128};

use super::{EntryId, EntryPaths};
use crate::context::reads::PreferenceRead;
use crate::error::IoContext;
use crate::fs::lock::FileLock;
use crate::fs::{directory, imp};
pub(crate) use crate::store::list::nanoseconds;
use crate::{Error, Result};

const CHECKSUM_LENGTH: usize = 16;
/// Where the payload starts.
pub(crate) const LENGTH: usize = CHECKSUM_LENGTH + 5 * 8 + 2 * 16;
/// The length of the extras, and a checksum of them and the header.
const FOOTER_LENGTH: usize = 4 + 8;

// The tags of what is no value.
pub(crate) const DIRECTORY: u64 = 1;
pub(crate) const FILE: u64 = 2;
pub(crate) const BATCH: u64 = 3;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Header {
    /// The result's form. For a value, a hash of its type's name and of its code.
    pub(crate) tag: u64,
    /// Tells one fill from another, and names its files.
    pub(crate) generation: u64,
    /// When its fill began.
    pub(crate) made: u64,
    /// The disk that its files take. The head is not one of them.
    pub(crate) file_bytes: u64,
}

impl Header {
    /// For a fill that begins now.
    pub(crate) fn new(tag: u64) -> Self {
        Self { tag, generation: directory::unique_number(), made: now(), file_bytes: 0 }
    }

    pub(crate) fn has_files(&self) -> bool {
        matches!(self.tag, DIRECTORY | FILE)
    }

    /// The disk that the entry takes, given the length of its head.
    pub(crate) fn size(&self, head_length: u64) -> u64 {
        directory::in_blocks(self.file_bytes).saturating_add(directory::in_blocks(head_length))
    }

    #[inline]
    pub(crate) fn parse(head: &[u8]) -> Option<Self> {
        let (numbers, _) = head.get(CHECKSUM_LENGTH..LENGTH)?.as_chunks();
        let [tag, generation, made, file_bytes] = numbers.first_chunk()?.map(u64::from_le_bytes);
        Some(Self { tag, generation, made, file_bytes })
    }

    /// Reads the header alone, so it cannot be checked. That is enough to count and to remove.
    pub(super) fn peek(path: &Path) -> Result<Option<(Self, Metadata)>> {
        let Some((file, metadata)) = open(path)? else { return Ok(None) };
        let bytes = read_up_to(&file, metadata.len().min(LENGTH as u64)).cannot("read", path)?;
        Ok(Some((Self::parse(&bytes).unwrap_or_default(), metadata)))
    }

    /// That of the entry's current result, unchecked.
    pub(crate) fn current(paths: &EntryPaths, id: EntryId) -> Result<Option<Self>> {
        Ok(Self::peek(&paths.head(id))?.map(|(header, _)| header))
    }
}

/// The state of a result's inputs.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Stamps {
    /// Of the values, and of the names, lengths and times of the files.
    pub(crate) digest: u128,
    /// Files that changed at this time or later could change again unnoticed. 0 if there are none.
    pub(crate) recent_from: u64,
    /// Of the contents of those files.
    pub(crate) recent_digest: u128,
    /// Of the inputs that count by their contents: their digest, and that of their lengths and times, which spares
    /// reading them. The second is 0 while those prove nothing.
    pub(crate) contents: Option<(u128, u128)>,
}

/// When a refresh failed, and the digest of its inputs' lengths and times.
pub(crate) type Failure = (u64, u128);

/// All that a head says besides its payload. Times and periods are in nanoseconds. What an earlier release did not
/// write has its default.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Summary {
    pub(crate) header: Header,
    pub(crate) stamps: Stamps,
    /// The build that stored it, and a value's type within that build.
    pub(crate) build: u64,
    pub(crate) exact_type: u64,
    pub(crate) lifetime: Option<u64>,
    /// Stands for the values that it depends on and the paths of its input files, if it has any.
    pub(crate) origin: Option<u64>,
    pub(crate) label: Option<String>,
    /// How many paths its files have, or how many results a batch has.
    pub(crate) count: u64,
    /// Each folder with its time of change. The top comes first, even if it is a file.
    pub(crate) folders: Vec<(String, u64)>,
    /// Stands for the code that it belongs to, and if that is a build, for its path.
    pub(crate) code: u64,
    pub(crate) program: u64,
    pub(crate) keep_for: Option<u64>,
    pub(crate) preferences: Vec<PreferenceRead>,
    /// Only in a batch. An entry's head is never rewritten for this.
    pub(crate) failure: Option<Failure>,
    /// Of a mapped value: each stands for a build that has validated it, and for the file as it was then.
    pub(crate) validations: Vec<u64>,
}

impl Summary {
    /// Lends the head for `bytes`, which are [`LENGTH`] bytes of room and then the payload. It is built in place, since a
    /// payload may be large.
    pub(crate) fn with_head<T>(&self, id: EntryId, bytes: &mut Vec<u8>, take: impl FnOnce(&[u8]) -> T) -> T {
        let Self { header, stamps, build, exact_type, lifetime, origin, label, count, folders, .. } = self;
        let short = [header.tag, header.generation, header.made, header.file_bytes, stamps.recent_from];
        let long = [stamps.digest, stamps.recent_digest].map(u128::to_le_bytes);
        let numbers = [short.map(u64::to_le_bytes).as_flattened(), long.as_flattened()].concat();
        bytes[CHECKSUM_LENGTH..LENGTH].copy_from_slice(&numbers);

        let first = (build, exact_type, lifetime, stamps.contents, origin, label, count, folders);
        let Self { code, program, keep_for, preferences, failure, validations, .. } = self;
        let (second, start) = ((code, program, keep_for, preferences, failure, validations), bytes.len());
        // Writing strings and numbers to a vector cannot fail.
        let _ = rmp_serde::encode::write(bytes, &first).and(rmp_serde::encode::write(bytes, &second));
        let sum = footer_sum(id, bytes, &bytes[start..]);
        bytes.extend(((bytes.len() - start) as u32).to_le_bytes().into_iter().chain(sum));
        let sum = checksum(id, bytes);
        bytes[..CHECKSUM_LENGTH].copy_from_slice(&sum);
        let taken = take(bytes);
        bytes.truncate(start);
        taken
    }

    /// Also gives the payload, which is not checked. Without sound extras, as in a head of 0.1, that reaches to the end.
    #[inline]
    pub(crate) fn parse(id: EntryId, head: &[u8]) -> Option<(Self, &[u8])> {
        let mut it = Self { header: Header::parse(head)?, ..Self::default() };
        let (recent_from, digests) = head[CHECKSUM_LENGTH + 4 * 8..LENGTH].split_first_chunk()?;
        let Self { stamps, build, exact_type, lifetime, origin, label, count, folders, .. } = &mut it;
        stamps.recent_from = u64::from_le_bytes(*recent_from);
        [stamps.digest, stamps.recent_digest] = digests.as_chunks().0.first_chunk()?.map(u128::from_le_bytes);
        let Some((payload, extras)) = split_off_extras(id, head) else { return Some((it, &head[LENGTH..])) };
        let reader = &mut rmp_serde::Deserializer::from_read_ref(extras);
        (*build, *exact_type, *lifetime, stamps.contents, *origin, *label, *count, *folders) =
            Deserialize::deserialize(&mut *reader).ok()?;
        (it.code, it.program, it.keep_for, it.preferences, it.failure, it.validations) =
            Deserialize::deserialize(reader).unwrap_or_default();
        Some((it, payload))
    }
}

fn split_off_extras(id: EntryId, head: &[u8]) -> Option<(&[u8], &[u8])> {
    let (rest, footer) = head[LENGTH..].split_last_chunk::<FOOTER_LENGTH>()?;
    let length = u32::from_le_bytes(*footer.first_chunk()?) as usize;
    let (payload, extras) = rest.split_at(rest.len().checked_sub(length)?);
    footer.ends_with(&footer_sum(id, head, extras)).then_some((payload, extras))
}

fn footer_sum(id: EntryId, head: &[u8], extras: &[u8]) -> [u8; 8] {
    let header = XxHash3_64::oneshot(&head[CHECKSUM_LENGTH..LENGTH]);
    (header ^ XxHash3_64::oneshot(extras) ^ id.0 as u64).to_le_bytes()
}

/// The entry's own name goes in, so that a head under another name is a miss.
fn checksum(id: EntryId, head: &[u8]) -> [u8; CHECKSUM_LENGTH] {
    (XxHash3_128::oneshot(&head[CHECKSUM_LENGTH..]) ^ id.0).to_le_bytes()
}

/// A head that was read and found sound.
pub(crate) struct Head {
    pub(crate) summary: Summary,
    /// Up to the end of the payload.
    pub(crate) bytes: Vec<u8>,
    pub(crate) metadata: Metadata,
    /// Kept where its time can be set through it. On Windows it could also get in a rename's way.
    pub(crate) file: Option<File>,
}

impl Head {
    /// `None` if it is missing or damaged.
    pub(crate) fn read(path: &Path, id: EntryId) -> Result<Option<Self>> {
        // The first reading may meet an `amend` halfway.
        for _ in 0..2 {
            let Some((file, metadata)) = open(path)? else { break };
            if let Some(head) = Self::whole(file, metadata, id).cannot("read", path)? {
                return Ok(Some(head));
            }
        }
        Ok(None)
    }

    /// As [`read`](Self::read), but a long payload is passed over, and then is empty.
    pub(crate) fn skim(path: &Path, id: EntryId) -> Result<Option<Self>> {
        let Some((file, metadata)) = open(path)? else { return Ok(None) };
        let head = match metadata.len() <= directory::BLOCK {
            true => Self::whole(file, metadata, id).unwrap_or_default(),
            false => Self::ends(file, metadata, id),
        };
        if head.is_some() { Ok(head) } else { Self::read(path, id) }
    }

    fn whole(file: File, metadata: Metadata, id: EntryId) -> io::Result<Option<Self>> {
        let mut bytes = read_up_to(&file, metadata.len())?;
        let parsed = Summary::parse(id, &bytes).filter(|_| bytes.starts_with(&checksum(id, &bytes)));
        let Some((summary, payload)) = parsed else { return Ok(None) };
        bytes.truncate(LENGTH + payload.len());
        Ok(Some(Self { summary, bytes, metadata, file: cfg!(unix).then_some(file) }))
    }

    /// Joins the header to more and more of the end, until that holds all the extras.
    fn ends(mut file: File, metadata: Metadata, id: EntryId) -> Option<Self> {
        let bytes = read_up_to(&file, LENGTH as u64).ok()?;
        let summary = [4 << 10, 64 << 10, 1 << 20].into_iter().find_map(|length: u64| {
            file.seek(SeekFrom::End(-(length as i64))).ok()?;
            let joined = [&bytes[..], &read_up_to(&file, length).ok()?].concat();
            Summary::parse(id, &joined).filter(|it| LENGTH + it.1.len() < joined.len()).map(|it| it.0)
        })?;
        Some(Self { summary, bytes, metadata, file: None })
    }

    pub(crate) fn payload(&self) -> &[u8] {
        &self.bytes[LENGTH..]
    }

    /// Brings the times in a head up to date, to spare later hits some reading. `None` if it cannot, which loses nothing.
    ///
    /// This writes in place: a rename could bring back a result that has just been replaced or forgotten.
    pub(crate) fn amend(paths: &EntryPaths, id: EntryId, generation: u64, change: Change<'_>) -> Option<()> {
        let _lock = FileLock::try_acquire(&paths.lock(id)).ok()??;
        let mut file = File::options().read(true).write(true).open(paths.head(id)).ok()?;
        let head = Self::whole(file.try_clone().ok()?, file.metadata().ok()?, id).ok()?;
        let mut head = head.filter(|it| it.summary.header.generation == generation)?;
        change(&mut head);
        file.rewind().ok()?;
        let write = |bytes: &[u8]| file.write_all(bytes).and_then(|()| file.set_len(bytes.len() as u64));
        head.summary.with_head(id, &mut head.bytes, write).ok()
    }
}

type Change<'a> = &'a dyn Fn(&mut Head);

fn open(path: &Path) -> Result<Option<(File, Metadata)>> {
    match imp::patiently(|| File::open(path)).and_then(|file| Ok((file.metadata()?, file))) {
        Ok((metadata, file)) => Ok(metadata.is_file().then_some((file, metadata))),
        Err(error) if scratch_manifest::is_absent(&error) => Ok(None),
        Err(cause) => Err(Error::io("read", path, cause).with_access_advice()),
    }
}

/// Reads nothing if there is no memory for so much.
fn read_up_to(file: &File, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if usize::try_from(length).is_ok_and(|length| bytes.try_reserve_exact(length).is_ok()) {
        // With the length as its limit, this neither clears the buffer nor asks again for the end.
        file.take(length).read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

pub(crate) fn now() -> u64 {
    nanoseconds(SystemTime::now())
}

pub(crate) fn length_of(period: Duration) -> u64 {
    period.as_nanos().try_into().unwrap_or(u64::MAX)
}

pub(crate) fn time_of(nanoseconds: u64) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_nanos(nanoseconds)
}

pub(crate) fn modified(metadata: &Metadata) -> u64 {
    metadata.modified().map_or(0, nanoseconds)
}
