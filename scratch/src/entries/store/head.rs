//! The one file that makes an entry exist. It is replaced by a rename, and a checksum stands in for a sync.

use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::path::Path;
use std::time::{Duration, SystemTime};

use scratch_manifest::is_absent;
use twox_hash::XxHash3_128;

use crate::context::layout::entries::EntryId;
use crate::fs::imp;
use crate::{Error, Result};

const CHECKSUM_LENGTH: usize = 16;
/// Where the payload starts.
pub(crate) const LENGTH: usize = CHECKSUM_LENGTH + 5 * 8 + 2 * 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Header {
    /// A hash of the result's form and type, and of the code that made it. To any other it is absent.
    pub(crate) tag: u64,
    /// Tells one fill from another, and names its files.
    pub(crate) generation: u64,
    pub(crate) made: u64,
    /// The summed length of its files. The head is not one of them.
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

impl Header {
    /// Puts this in front of the payload, for which `bytes` has left room.
    pub(crate) fn seal(&self, id: EntryId, bytes: &mut [u8]) {
        let InputStamp { digest, recent_from, recent_digest } = self.inputs;
        let short =
            [self.tag, self.generation, self.made, self.file_bytes, recent_from].map(u64::to_le_bytes);
        let long = [digest, recent_digest].map(u128::to_le_bytes);
        bytes[CHECKSUM_LENGTH..LENGTH].copy_from_slice(&[short.as_flattened(), long.as_flattened()].concat());
        let sum = checksum(id, bytes);
        bytes[..CHECKSUM_LENGTH].copy_from_slice(&sum);
    }

    fn parse(bytes: &[u8]) -> Option<Self> {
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
    pub(crate) header: Header,
    pub(crate) bytes: Vec<u8>,
    pub(crate) metadata: Metadata,
    /// Kept where its time can be set through it. On Windows it could also get in a rename's way.
    pub(crate) file: Option<File>,
}

impl Head {
    /// `None` if it is missing or damaged.
    pub(crate) fn read(path: &Path, id: EntryId) -> Result<Option<Self>> {
        let Some((file, metadata)) = open(path)? else { return Ok(None) };
        let mut bytes = Vec::new();
        if !usize::try_from(metadata.len()).is_ok_and(|length| bytes.try_reserve_exact(length).is_ok()) {
            return Ok(None);
        }
        // With the length as its limit, this neither clears the buffer nor asks again for the end.
        (&file)
            .take(metadata.len())
            .read_to_end(&mut bytes)
            .map_err(|cause| Error::io("read", path, cause))?;
        let header = Header::parse(&bytes).filter(|_| bytes[..CHECKSUM_LENGTH] == checksum(id, &bytes));
        Ok(header.map(|header| Self { header, bytes, metadata, file: cfg!(unix).then_some(file) }))
    }

    pub(crate) fn payload(&self) -> &[u8] {
        &self.bytes[LENGTH..]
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
