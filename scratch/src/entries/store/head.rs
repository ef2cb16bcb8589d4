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
use crate::fs::{directory, imp};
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
    /// A hash of the result's form and type, and of the code that made it. To any other it is absent.
    pub(crate) tag: u64,
    /// Tells one fill from another, and names its files.
    pub(crate) generation: u64,
    /// When its fill began.
    pub(crate) made: u64,
    /// The disk that its files take. The head is not one of them.
    pub(crate) file_bytes: u64,
    pub(crate) inputs: InputStamp,
}

/// What a result was made from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct InputStamp {
    /// Of the values, and of the names, lengths and times of the files.
    pub(crate) digest: u128,
    /// Files that changed at this time or later could change again unnoticed. 0 if there are none.
    pub(crate) recent_from: u64,
    /// Of the contents of those files.
    pub(crate) recent_digest: u128,
}

/// What follows the payload. A release that knows nothing of it stops reading before.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Extras {
    /// Of a value: the fingerprints of its type and of itself.
    pub(crate) prints: (u64, u64),
    /// In nanoseconds, if its fill gave one.
    pub(crate) lifetime: Option<u64>,
    pub(crate) contents: Option<ContentsStamp>,
    /// Stands for the paths of its input files, if it has some.
    pub(crate) places: Option<u64>,
    pub(crate) label: Option<String>,
    /// Of files: how many paths there are, and each folder with its time. The top comes first, even if it is a file.
    pub(crate) paths: u64,
    pub(crate) folders: Vec<(String, u64)>,
    /// Of a memoized result: a hash of its arguments as `Debug` shows them, or 0.
    pub(crate) arguments: u64,
}

/// The inputs that count by their contents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ContentsStamp {
    pub(crate) digest: u128,
    /// Of their lengths and times, which spares reading them. 0 while those prove nothing.
    pub(crate) times: u128,
}

type StoredExtras =
    (u64, u64, Option<u64>, Option<(u128, u128)>, Option<u64>, Option<String>, u64, Vec<(String, u64)>);

/// All that a head says besides its payload.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Facts {
    pub(crate) header: Header,
    /// `None` if a release without them wrote it.
    pub(crate) extras: Option<Extras>,
}

impl Facts {
    /// Puts these around the payload, in front of which `bytes` has left room.
    pub(crate) fn wrap(&self, id: EntryId, bytes: &mut Vec<u8>) {
        let Header { tag, generation, made, file_bytes, inputs } = self.header;
        let short = [tag, generation, made, file_bytes, inputs.recent_from].map(u64::to_le_bytes);
        let long = [inputs.digest, inputs.recent_digest].map(u128::to_le_bytes);
        let (short_place, long_place) = bytes[CHECKSUM_LENGTH..LENGTH].split_at_mut(5 * 8);
        short_place.copy_from_slice(short.as_flattened());
        long_place.copy_from_slice(long.as_flattened());
        if let Some(Extras { prints, lifetime, contents, places, label, paths, folders, arguments }) =
            &self.extras
        {
            let (start, contents) = (bytes.len(), contents.map(|it| (it.digest, it.times)));
            // Writing strings and numbers to a vector cannot fail.
            let _ = rmp_serde::encode::write(
                bytes,
                &(prints.0, prints.1, lifetime, contents, places, label, paths, folders),
            );
            let _ = rmp_serde::encode::write(bytes, arguments);
            let sum = footer_sum(id, bytes, &bytes[start..]);
            bytes.extend(((bytes.len() - start) as u32).to_le_bytes().into_iter().chain(sum));
        }
        let sum = checksum(id, bytes);
        bytes[..CHECKSUM_LENGTH].copy_from_slice(&sum);
    }

    /// Those of a whole head, and where its payload lies. The payload is not checked.
    pub(crate) fn in_bytes(id: EntryId, bytes: &[u8]) -> Option<(Self, Range<usize>)> {
        let header = Header::parse(bytes)?;
        let (extras, length) = parse_extras(id, bytes, &bytes[LENGTH..]).unzip();
        Some((Self { header, extras }, LENGTH..bytes.len() - length.unwrap_or(0)))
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
            Some(Self { header: Header::parse(&start)?, extras: Some(parse_extras(id, &start, &end)?.0) })
        };
        match read_ends() {
            Some(facts) => Ok(Some((facts, metadata))),
            None => Ok(Head::read(path, id)?.map(|head| (head.facts, head.metadata))),
        }
    }
}

/// With their footer.
fn extras_length(end: &[u8]) -> Option<usize> {
    let footer: &[u8; FOOTER_LENGTH] = end.last_chunk()?;
    (u32::from_le_bytes(*footer.first_chunk()?) as usize).checked_add(FOOTER_LENGTH)
}

/// The extras with which `end` ends, if it does, and their length.
fn parse_extras(id: EntryId, start: &[u8], end: &[u8]) -> Option<(Extras, usize)> {
    let length = extras_length(end)?;
    let encoded = &end[end.len().checked_sub(length)?..end.len() - FOOTER_LENGTH];
    end.last_chunk().filter(|sum| **sum == footer_sum(id, start, encoded))?;
    let mut reader = rmp_serde::Deserializer::from_read_ref(encoded);
    let (type_print, value_print, lifetime, contents, places, label, paths, folders) =
        StoredExtras::deserialize(&mut reader).ok()?;
    let (prints, arguments) = ((type_print, value_print), u64::deserialize(&mut reader).unwrap_or(0));
    let contents = contents.map(|(digest, times)| ContentsStamp { digest, times });
    Some((Extras { prints, lifetime, contents, places, label, paths, folders, arguments }, length))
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
        let (short, long) = bytes.get(CHECKSUM_LENGTH..LENGTH)?.split_at(5 * 8);
        let short = |index: usize| u64::from_le_bytes(short.as_chunks().0[index]);
        let long = |index: usize| u128::from_le_bytes(long.as_chunks().0[index]);
        let inputs = InputStamp { digest: long(0), recent_from: short(4), recent_digest: long(1) };
        Some(Self { tag: short(0), generation: short(1), made: short(2), file_bytes: short(3), inputs })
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

/// A time as these files hold it: nanoseconds since 1970.
pub(crate) fn nanoseconds(time: SystemTime) -> u64 {
    time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_nanos().try_into().unwrap_or(u64::MAX)
}

pub(crate) fn time_of(nanoseconds: u64) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_nanos(nanoseconds)
}

pub(crate) fn modified(metadata: &Metadata) -> u64 {
    metadata.modified().map_or(0, nanoseconds)
}
