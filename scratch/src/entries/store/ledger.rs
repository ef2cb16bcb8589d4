//! The summed size of a space's entries, and the order in which they may go.
//!
//! A limit would otherwise cost each fill a look at every entry. The file is only a summary: when it is
//! damaged, old or used up, it is made again from the heads. Whoever changes a head holds its lock.

use std::fs::{self, File, Metadata};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::time::SystemTime;

use scratch_manifest::is_absent;
use twox_hash::XxHash3_128;

use super::head::{self, Header};
use super::state::EntryStore;
use crate::Result;
use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::error::IoContext;
use crate::fs::{directory, file_lock, imp, lock_file};
use crate::usage::DAY;

const FIELDS: usize = 6;
const PLACE_LENGTH: usize = 24;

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
    /// Waits for the lock. Without `create`, `None` in a space that never had a limit.
    pub(super) fn open(paths: &EntryPaths, create: bool) -> Result<Option<Self>> {
        let path = paths.ledger();
        let open =
            || imp::patiently(|| imp::private_file().read(true).write(true).create(create).open(&path));
        let mut file = match if create { directory::with_parent(&path, open) } else { open() } {
            Err(error) if !create && is_absent(&error) => return Ok(None),
            opened => opened.cannot("open", &path)?,
        };
        lock_file::wait(&file, &path, file_lock::exclusive)?;
        let mut bytes = [[0; 8]; FIELDS];
        let is_read = file.read_exact(bytes.as_flattened_mut()).is_ok();
        let mut fields = bytes.map(u64::from_le_bytes);
        if !is_read || fields[FIELDS - 1] != checksum(&bytes) {
            fields = [u64::MAX, 0, 0, 0, 0, 0];
        }
        let [limit, total, next, end, counted, _] = fields;
        Ok(Some(Self { file, path, limit, total, next, end, counted }))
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
        let mut survey = Survey::until(&store.paths, &|| false)?;
        survey.entries.sort_by_cached_key(|entry| {
            entry.used.max(store.unwritten_use(entry.id).map_or(0, head::nanoseconds))
        });
        let mut bytes = Vec::with_capacity(survey.entries.len() * PLACE_LENGTH);
        for entry in &survey.entries {
            bytes.extend(entry.id.0.to_le_bytes());
            bytes.extend(entry.used.to_le_bytes());
        }
        self.total = survey.entries.iter().fold(0, |sum, entry| sum.saturating_add(entry.bytes));
        (self.next, self.end) = (0, survey.entries.len() as u64);
        self.counted = counted;
        let mut write = || {
            self.file.seek(place(0))?;
            self.file.write_all(&bytes)?;
            self.file.set_len((FIELDS * 8 + bytes.len()) as u64)
        };
        write().cannot("write", &self.path)?;
        Ok(survey.with_files)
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

/// What an entry counts for: its head and its files.
pub(super) fn size(header: &Header, head: &Metadata) -> u64 {
    header.file_bytes.saturating_add(head.len())
}

pub(crate) struct SurveyedEntry {
    pub(crate) id: EntryId,
    pub(crate) used: u64,
    pub(crate) bytes: u64,
}

/// A look at every file of a space's entries.
#[derive(Default)]
pub(crate) struct Survey {
    /// Least recently used first.
    pub(crate) entries: Vec<SurveyedEntry>,
    pub(crate) with_files: Vec<EntryId>,
    /// Those that are being filled, or whose fill was killed.
    pub(crate) claimed: Vec<EntryId>,
}

impl Survey {
    /// Leaves out the rest once `is_late`.
    pub(crate) fn until(paths: &EntryPaths, is_late: &dyn Fn() -> bool) -> Result<Self> {
        let mut survey = Self::default();
        let listing = match fs::read_dir(&paths.directory) {
            Err(error) if is_absent(&error) => return Ok(survey),
            listing => listing.cannot("list", &paths.directory)?,
        };
        for file in listing.take_while(|_| !is_late()) {
            match file.and_then(|file| survey.add(&file)) {
                Err(error) if is_absent(&error) => {}
                added => added.cannot("list", &paths.directory)?,
            }
        }
        survey.with_files.sort_unstable();
        for entry in
            survey.entries.iter_mut().filter(|entry| survey.with_files.binary_search(&entry.id).is_ok())
        {
            entry.bytes =
                Header::peek(&paths.head(entry.id))?.map_or(0, |(header, head)| size(&header, &head));
        }
        survey.entries.sort_unstable_by_key(|entry| entry.used);
        Ok(survey)
    }

    fn add(&mut self, file: &fs::DirEntry) -> io::Result<()> {
        match file.file_name().to_str().and_then(EntryId::in_name) {
            Some((id, "")) => {
                let head = Some(file.metadata()?).filter(Metadata::is_file);
                self.entries.extend(head.map(|head| SurveyedEntry {
                    id,
                    used: head::modified(&head),
                    bytes: head.len(),
                }));
            }
            Some((id, EntryPaths::RESULTS)) => self.with_files.push(id),
            Some((id, EntryPaths::LOCK | EntryPaths::DRAFT)) => self.claimed.push(id),
            _ => {}
        }
        Ok(())
    }
}
