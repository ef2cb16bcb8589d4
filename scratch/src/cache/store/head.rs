//! The one file that makes an entry exist. It is replaced by a rename, and a checksum stands in for a sync.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;
use std::time::{Duration, SystemTime};

use scratch_manifest::is_absent;
use serde_core::Deserialize;
use twox_hash::{XxHash3_64, XxHash3_128};

use crate::context::layout::entries::EntryId;
use crate::context::reads::PreferenceRead;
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

/// The state of a result's inputs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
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
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Facts {
    pub(crate) header: Header,
    pub(crate) stamps: Stamps,
    /// The build that stored it, and a value's type within that build.
    pub(crate) build: u64,
    pub(crate) exact_type: u64,
    pub(crate) lifetime: Option<u64>,
    /// Stands for the values that it depends on and the paths of its input files, if it has any.
    pub(crate) origin: Option<u64>,
    pub(crate) label: Option<String>,
    /// Of files: how many paths there are, and each folder with its time. The top comes first, even if it is a file.
    pub(crate) paths: u64,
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

impl Facts {
    /// Puts these around the payload, in front of which `bytes` has left room.
    pub(crate) fn wrap(&self, id: EntryId, bytes: &mut Vec<u8>) {
        let Self { header, stamps, label, folders, preferences, .. } = self;
        let short = [header.tag, header.generation, header.made, header.file_bytes, stamps.recent_from];
        let (short_place, long_place) = bytes[CHECKSUM_LENGTH..LENGTH].split_at_mut(5 * 8);
        short_place.copy_from_slice(short.map(u64::to_le_bytes).as_flattened());
        long_place
            .copy_from_slice([stamps.digest, stamps.recent_digest].map(u128::to_le_bytes).as_flattened());
        let start = bytes.len();
        let first = (
            self.build,
            self.exact_type,
            self.lifetime,
            stamps.contents,
            self.origin,
            label,
            self.paths,
            folders,
        );
        // Writing strings and numbers to a vector cannot fail.
        let _ = rmp_serde::encode::write(bytes, &first);
        let _ = rmp_serde::encode::write(
            bytes,
            &(self.code, self.program, self.keep_for, preferences, self.failure, &self.validations),
        );
        let sum = footer_sum(id, bytes, &bytes[start..]);
        bytes.extend(((bytes.len() - start) as u32).to_le_bytes().into_iter().chain(sum));
        let sum = checksum(id, bytes);
        bytes[..CHECKSUM_LENGTH].copy_from_slice(&sum);
    }

    /// Those in the `start` and the `end` of a head, and the length of its extras, which is 0 if no sound ones are there.
    fn parse(id: EntryId, start: &[u8], end: &[u8]) -> Option<(Self, usize)> {
        let mut facts = Self { header: Header::parse(start)?, ..Self::default() };
        let (recent_from, digests) = start[CHECKSUM_LENGTH + 4 * 8..LENGTH].split_first_chunk()?;
        let Self { stamps, build, exact_type, lifetime, origin, label, paths, folders, .. } = &mut facts;
        stamps.recent_from = u64::from_le_bytes(*recent_from);
        [stamps.digest, stamps.recent_digest] =
            [0, 1].map(|index| u128::from_le_bytes(digests.as_chunks().0[index]));
        let extras = extras_length(end)
            .and_then(|length| end[..end.len() - FOOTER_LENGTH].get(end.len().checked_sub(length)?..));
        let Some(extras) = extras.filter(|extras| end.ends_with(&footer_sum(id, start, extras))) else {
            return Some((facts, 0));
        };
        let reader = &mut rmp_serde::Deserializer::from_read_ref(extras);
        (*build, *exact_type, *lifetime, stamps.contents, *origin, *label, *paths, *folders) =
            Deserialize::deserialize(&mut *reader).ok()?;
        (facts.code, facts.program, facts.keep_for, facts.preferences, facts.failure, facts.validations) =
            Deserialize::deserialize(reader).unwrap_or_default();
        Some((facts, extras.len() + FOOTER_LENGTH))
    }

    /// Those of a whole head, and where its payload lies. The payload is not checked.
    pub(crate) fn in_bytes(id: EntryId, bytes: &[u8]) -> Option<(Self, Range<usize>)> {
        let (facts, extras) = Self::parse(id, bytes, bytes.get(LENGTH..)?)?;
        Some((facts, LENGTH..bytes.len() - extras))
    }

    /// Whether it was last `used` longer ago than it is kept for. A time in the future is no age at all.
    pub(crate) fn has_expired(&self, used: u64, now: SystemTime, usual: Duration) -> bool {
        now.duration_since(time_of(used))
            .is_ok_and(|age| age >= self.keep_for.map_or(usual, Duration::from_nanos))
    }

    /// Reads and checks these alone, however long the payload is. `None` if the head is missing or damaged.
    pub(crate) fn read(path: &Path, id: EntryId) -> Result<Option<(Self, Metadata)>> {
        const USUAL: u64 = 4096;
        let Some((mut file, metadata)) = open(path)? else { return Ok(None) };
        let mut read_ends = || {
            let (mut start, mut end) = ([0; LENGTH], Vec::new());
            file.read_exact(&mut start).ok()?;
            let mut read_end = |length: u64| {
                end.resize(length.min(metadata.len().checked_sub(LENGTH as u64)?) as usize, 0);
                file.seek(SeekFrom::End(-(end.len() as i64))).and_then(|_| file.read_exact(&mut end)).ok()?;
                extras_length(&end)
            };
            let length = read_end(USUAL)? as u64;
            // In a head without extras, that is any number.
            if (USUAL + 1..=metadata.len()).contains(&length) {
                read_end(length)?;
            }
            Self::parse(id, &start, &end).filter(|(_, extras)| *extras > 0)
        };
        match read_ends() {
            Some((facts, _)) => Ok(Some((facts, metadata))),
            None => Ok(Head::read(path, id)?.map(|head| (head.facts, head.metadata))),
        }
    }
}

/// With their footer.
fn extras_length(end: &[u8]) -> Option<usize> {
    let footer: &[u8; FOOTER_LENGTH] = end.last_chunk()?;
    (u32::from_le_bytes(*footer.first_chunk()?) as usize).checked_add(FOOTER_LENGTH)
}

fn footer_sum(id: EntryId, start: &[u8], extras: &[u8]) -> [u8; 8] {
    (XxHash3_64::oneshot(&start[CHECKSUM_LENGTH..LENGTH]) ^ XxHash3_64::oneshot(extras) ^ id.0 as u64)
        .to_le_bytes()
}

impl Header {
    pub(crate) fn has_files(&self) -> bool {
        matches!(self.tag, DIRECTORY | FILE)
    }

    /// The disk that the entry takes, given the length of its head.
    pub(crate) fn size(&self, head_length: u64) -> u64 {
        directory::in_blocks(self.file_bytes).saturating_add(directory::in_blocks(head_length))
    }

    pub(crate) fn parse(bytes: &[u8]) -> Option<Self> {
        let (numbers, _) = bytes.get(CHECKSUM_LENGTH..LENGTH)?.as_chunks();
        let [tag, generation, made, file_bytes] = numbers.first_chunk()?.map(u64::from_le_bytes);
        Some(Self { tag, generation, made, file_bytes })
    }

    /// Reads the header alone, so it cannot be checked. That is enough to count and to remove.
    pub(crate) fn peek(path: &Path) -> Result<Option<(Self, Metadata)>> {
        let Some((mut file, metadata)) = open(path)? else { return Ok(None) };
        let mut bytes = [0; LENGTH];
        match file.read_exact(&mut bytes) {
            Err(cause) if cause.kind() != io::ErrorKind::UnexpectedEof => Err(Error::io("read", path, cause)),
            read => Ok(Some((read.ok().and_then(|()| Self::parse(&bytes)).unwrap_or_default(), metadata))),
        }
    }
}

/// The entry's own name goes in, so that a head under another name is a miss.
fn checksum(id: EntryId, bytes: &[u8]) -> [u8; CHECKSUM_LENGTH] {
    (XxHash3_128::oneshot(&bytes[CHECKSUM_LENGTH..]) ^ id.0).to_le_bytes()
}

/// A head that was read whole and found sound.
pub(crate) struct Head {
    pub(crate) facts: Facts,
    pub(crate) bytes: Vec<u8>,
    pub(crate) payload: Range<usize>,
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
            if let Some(head) =
                Self::of(file, metadata, id).map_err(|cause| Error::io("read", path, cause))?
            {
                return Ok(Some(head));
            }
        }
        Ok(None)
    }

    fn of(file: File, metadata: Metadata, id: EntryId) -> io::Result<Option<Self>> {
        let mut bytes = Vec::new();
        if !usize::try_from(metadata.len()).is_ok_and(|length| bytes.try_reserve_exact(length).is_ok()) {
            return Ok(None);
        }
        // With the length as its limit, this neither clears the buffer nor asks again for the end.
        (&file).take(metadata.len()).read_to_end(&mut bytes)?;
        let found = Facts::in_bytes(id, &bytes).filter(|_| bytes[..CHECKSUM_LENGTH] == checksum(id, &bytes));
        Ok(found.map(|(facts, payload)| Self {
            facts,
            bytes,
            payload,
            metadata,
            file: cfg!(unix).then_some(file),
        }))
    }

    pub(crate) fn payload(&self) -> &[u8] {
        &self.bytes[self.payload.clone()]
    }

    /// Brings the times in a head up to date, to spare later hits some reading. `change` gets its facts, and
    /// its bytes up to the end of the payload.
    ///
    /// This writes in place: a rename could bring back a result that has just been replaced or forgotten.
    pub(crate) fn amend(
        path: &Path,
        id: EntryId,
        generation: u64,
        change: &dyn Fn(&mut Facts, &mut Vec<u8>),
    ) -> io::Result<()> {
        let mut file = File::options().read(true).write(true).open(path)?;
        let head = Self::of(file.try_clone()?, file.metadata()?, id)?;
        if let Some(Self { mut facts, mut bytes, payload, .. }) =
            head.filter(|it| it.facts.header.generation == generation)
        {
            bytes.truncate(payload.end);
            change(&mut facts, &mut bytes);
            facts.wrap(id, &mut bytes);
            file.rewind()?;
            file.write_all(&bytes)?;
            file.set_len(bytes.len() as u64)?;
        }
        Ok(())
    }
}

fn open(path: &Path) -> Result<Option<(File, Metadata)>> {
    match imp::patiently(|| File::open(path)).and_then(|file| Ok((file.metadata()?, file))) {
        Ok((metadata, file)) => Ok(metadata.is_file().then_some((file, metadata))),
        Err(error) if is_absent(&error) => Ok(None),
        Err(cause) => Err(Error::io("read", path, cause).with_access_advice()),
    }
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
