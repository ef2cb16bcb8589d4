//! The summed size of a space's entries, and the order in which they may go.
//!
//! A limit would otherwise cost each fill a look at every entry. The file only repeats what the heads say: when it is
//! damaged, old or used up, it is made again from them. Nobody waits for its lock for long: a change that finds it
//! taken is appended to a second file, which the next holder adds in.
//!
//! It starts with six numbers of 8 bytes: the limit, the total, the start and end of the queue, when the heads were last
//! counted, and a checksum. The queue follows: ids with their last use, oldest first.

use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom, Write};

use super::{EntryId, EntryPaths, head, survey};
use crate::Result;
use crate::error::IoContext;
use crate::fs::{directory, file_lock, imp, lock_file};

/// Five numbers and their checksum. The queue follows them.
type Fields = [[u8; 8]; 6];
/// A place in the queue has an id and its last use.
const PLACE_LENGTH: usize = 24;
/// Enough for a holder that is running, so that eviction is seldom put off.
const TRIES: u32 = 8;

/// The locked file. Dropping it saves it.
pub(super) struct Ledger {
    file: File,
    pub(super) limit: u64,
    pub(super) total: u64,
    /// The places that have not been taken from the queue.
    pub(super) queue: std::ops::Range<u64>,
    /// When the heads were counted. 0 if the fields were damaged.
    pub(super) counted: u64,
}

impl Ledger {
    /// Books that an entry went from one of these `sizes` to the other. `None` if another has the ledger, or if the space
    /// never had a `limit`.
    pub(super) fn open(paths: &EntryPaths, sizes: [u64; 2], limit: Option<u64>) -> Result<Option<Self>> {
        let [before, after] = sizes.map(|size| i64::try_from(size).unwrap_or(i64::MAX));
        let (path, mut options) = (paths.ledger(), imp::private_file());
        options.read(true).write(true).create(limit.is_some()).truncate(false);
        let open = || imp::patiently(|| options.open(&path));
        let opened = if limit.is_some() { directory::open(&path, &options) } else { open() };
        let mut file = match opened {
            Err(error) if scratch_manifest::is_absent(&error) => return Ok(None),
            opened => opened.cannot("open", &path)?,
        };
        let mut tries = 1;
        while !lock_file::try_lock(&file, &path)? {
            if tries == TRIES {
                let late = paths.late_changes();
                let opened = directory::open(&late, imp::private_file().append(true).create(true));
                let written = opened.and_then(|mut file| file.write_all(&(after - before).to_le_bytes()));
                return written.cannot("write", &late).map(|()| None);
            }
            std::thread::sleep(std::time::Duration::from_micros(50));
            tries += 1;
        }
        let mut fields = Fields::default();
        let is_sound = file.read_exact(fields.as_flattened_mut()).is_ok() && fields == sealed(fields);
        let [last_limit, total, next, end, counted, _] =
            if is_sound { fields.map(u64::from_le_bytes) } else { [u64::MAX, 0, 0, 0, 0, 0] };
        let total = total.saturating_add_signed(take_late_changes(paths).saturating_add(after - before));
        Ok(Some(Self { file, limit: limit.unwrap_or(last_limit), total, queue: next..end, counted }))
    }

    /// Makes the total and the queue afresh. Returns the entries that have files besides their head.
    pub(super) fn recount(&mut self, paths: &EntryPaths) -> Result<Vec<EntryId>> {
        let listed = survey::list(paths)?;
        let measured = listed.iter().filter_map(|listed| listed.measure(paths).transpose());
        let mut entries = measured.collect::<Result<Vec<_>>>()?;
        scratch_manifest::sort_by(&mut entries, |left, right| left.used.cmp(&right.used));
        let places = entries.iter().map(|it| it.id.0.to_le_bytes().into_iter().chain(it.used.to_le_bytes()));
        let (bytes, file) = (Vec::from_iter(places.flatten()), &mut self.file);
        let written = file.seek(SeekFrom::Start(offset(0))).and_then(|_| file.write_all(&bytes));
        written.and_then(|()| file.set_len(offset(entries.len() as u64))).cannot("write", &paths.ledger())?;
        self.total = entries.iter().fold(0, |sum, entry| sum.saturating_add(entry.bytes));
        (self.queue, self.counted) = (0..entries.len() as u64, head::now());
        Ok(listed.iter().filter(|it| it.has_folder || it.is_claimed).map(|it| it.id).collect())
    }

    /// The next entry in the queue, and when it had last been used as it was put there.
    pub(super) fn pop(&mut self) -> Option<(EntryId, u64)> {
        let (mut bytes, start) = ([0; PLACE_LENGTH], offset(self.queue.next()?));
        self.file.seek(SeekFrom::Start(start)).and_then(|_| self.file.read_exact(&mut bytes)).ok()?;
        Some((EntryId(u128::from_le_bytes(*bytes.first_chunk()?)), u64::from_le_bytes(*bytes.last_chunk()?)))
    }
}

impl Drop for Ledger {
    fn drop(&mut self) {
        let fields = [self.limit, self.total, self.queue.start, self.queue.end, self.counted, 0];
        let bytes = sealed(fields.map(u64::to_le_bytes));
        let _ = self.file.rewind().and_then(|()| self.file.write_all(bytes.as_flattened()));
        // Outright, since a child that another thread is spawning shares the descriptor for a moment.
        file_lock::release(&self.file);
    }
}

fn take_late_changes(paths: &EntryPaths) -> i64 {
    let Ok(changes) = fs::read(paths.late_changes()) else { return 0 };
    let _ = imp::unlink(&paths.late_changes());
    changes.as_chunks().0.iter().map(|change| i64::from_le_bytes(*change)).fold(0, i64::saturating_add)
}

fn offset(place: u64) -> u64 {
    size_of::<Fields>() as u64 + place * PLACE_LENGTH as u64
}

/// With the right checksum.
fn sealed(mut fields: Fields) -> Fields {
    fields[5] = (twox_hash::XxHash3_128::oneshot(fields[..5].as_flattened()) as u64).to_le_bytes();
    fields
}
