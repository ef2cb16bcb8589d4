//! The summed size of a space's entries, and the order in which they may go.
//!
//! A limit would otherwise cost each fill a look at every entry. The file is only a summary: when it is
//! damaged, old or used up, it is made again from the heads. Nobody waits for its lock for long: a change
//! that finds it taken is appended to a second file, which the next holder adds in.

use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use scratch_manifest::is_absent;
use twox_hash::XxHash3_128;

use super::head;
use super::state::EntryStore;
use super::survey::{self, SurveyedEntry};
use crate::Result;
use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::error::IoContext;
use crate::fs::{directory, file_lock, imp, lock_file};
use crate::usage::DAY;

const FIELDS: usize = 6;
const PLACE_LENGTH: usize = 24;
/// Enough for a holder that is running, so that eviction is seldom put off.
const TRIES: u32 = 8;

pub(super) enum Access {
    Locked(Ledger),
    Busy,
    /// The space never had a limit.
    Absent,
}

/// The locked file.
pub(super) struct Ledger {
    file: File,
    path: PathBuf,
    pub(super) limit: u64,
    pub(super) total: u64,
    /// The queue is `next..end` of the places that follow the fields.
    next: u64,
    end: u64,
    /// When the heads were counted. 0 if the fields were damaged.
    pub(super) counted: u64,
}

impl Ledger {
    pub(super) fn open(paths: &EntryPaths, create: bool) -> Result<Access> {
        let path = paths.ledger();
        let mut options = imp::private_file();
        options.read(true).write(true).create(create).truncate(false);
        let mut file = match if create {
            directory::open(&path, &options)
        } else {
            imp::patiently(|| options.open(&path))
        } {
            Err(error) if !create && is_absent(&error) => return Ok(Access::Absent),
            opened => opened.cannot("open", &path)?,
        };
        let mut tries = 0;
        while !lock_file::try_lock(&file, &path)? {
            tries += 1;
            if tries == TRIES {
                return Ok(Access::Busy);
            }
            std::thread::sleep(Duration::from_micros(50));
        }
        let mut bytes = [[0; 8]; FIELDS];
        let is_read = file.read_exact(bytes.as_flattened_mut()).is_ok();
        let mut fields = bytes.map(u64::from_le_bytes);
        if !is_read || fields[FIELDS - 1] != checksum(&bytes) {
            fields = [u64::MAX, 0, 0, 0, 0, 0];
        }
        let [limit, total, next, end, counted, _] = fields;
        let mut ledger = Self { file, path, limit, total, next, end, counted };
        if let Ok(late) = fs::read(paths.late_changes()) {
            let _ = imp::unlink(&paths.late_changes());
            let changes = late.as_chunks().0.iter().map(|change| i64::from_le_bytes(*change));
            ledger.total = ledger.total.saturating_add_signed(changes.fold(0, i64::saturating_add));
        }
        Ok(Access::Locked(ledger))
    }

    /// Leaves a change of the total for the next holder.
    pub(super) fn put_off(paths: &EntryPaths, change: i64) {
        let late = directory::open(&paths.late_changes(), imp::private_file().append(true).create(true));
        let _ = late.and_then(|mut file| file.write_all(&change.to_le_bytes()));
    }

    pub(super) fn save(&mut self) -> Result<()> {
        let mut bytes = [self.limit, self.total, self.next, self.end, self.counted, 0].map(u64::to_le_bytes);
        bytes[FIELDS - 1] = checksum(&bytes).to_le_bytes();
        self.file
            .rewind()
            .and_then(|()| self.file.write_all(bytes.as_flattened()))
            .cannot("write", &self.path)
    }

    /// Kills and cleaners let the total drift.
    pub(super) fn is_outdated(&self, now: SystemTime) -> bool {
        !now.duration_since(head::time_of(self.counted)).is_ok_and(|age| age < DAY)
    }

    pub(super) fn queued(&self) -> u64 {
        self.end.saturating_sub(self.next)
    }

    /// Makes the total and the queue afresh. Returns the entries that have files besides their head.
    pub(super) fn recount(&mut self, store: &EntryStore) -> Result<Vec<EntryId>> {
        let counted = head::nanoseconds(SystemTime::now());
        let listed = survey::list(&store.paths)?;
        let measured = listed.iter().filter_map(|listed| listed.measure(&store.paths).transpose());
        let with_last_use = |entry: SurveyedEntry| {
            (entry.used.max(store.unwritten_use(entry.id).map_or(0, head::nanoseconds)), entry)
        };
        let mut entries: Vec<_> = measured.map(|entry| entry.map(with_last_use)).collect::<Result<_>>()?;
        scratch_manifest::sort_by(&mut entries, |(left, _), (right, _)| left.cmp(right));
        let mut bytes = Vec::with_capacity(entries.len() * PLACE_LENGTH);
        for (_, entry) in &entries {
            bytes.extend(entry.id.0.to_le_bytes());
            bytes.extend(entry.used.to_le_bytes());
        }
        self.total = entries.iter().fold(0, |sum, (_, entry)| sum.saturating_add(entry.bytes));
        (self.next, self.end) = (0, entries.len() as u64);
        self.counted = counted;
        let mut write = || {
            self.file.seek(place(0))?;
            self.file.write_all(&bytes)?;
            self.file.set_len((FIELDS * 8 + bytes.len()) as u64)
        };
        write().cannot("write", &self.path)?;
        Ok(listed.iter().filter(|it| it.has_folder || it.is_claimed).map(|it| it.id).collect())
    }

    /// The next entry in the queue, and when it had last been used as it was put there.
    pub(super) fn pop(&mut self) -> Option<(EntryId, u64)> {
        let mut bytes = [0; PLACE_LENGTH];
        let next = Some(self.next).filter(|next| *next < self.end)?;
        self.next += 1;
        self.file.seek(place(next)).and_then(|_| self.file.read_exact(&mut bytes)).ok()?;
        Some((EntryId(u128::from_le_bytes(*bytes.first_chunk()?)), u64::from_le_bytes(*bytes.last_chunk()?)))
    }
}

/// Outright, since a child that another thread is spawning shares the descriptor for a moment.
impl Drop for Ledger {
    fn drop(&mut self) {
        file_lock::release(&self.file);
    }
}

fn place(index: u64) -> SeekFrom {
    SeekFrom::Start((FIELDS * 8) as u64 + index * PLACE_LENGTH as u64)
}

fn checksum(fields: &[[u8; 8]; FIELDS]) -> u64 {
    XxHash3_128::oneshot(fields[..FIELDS - 1].as_flattened()) as u64
}
