//! The results of a batch: those in its file, and this process's changes on top of them.
//!
//! The file is one head. Each record in its payload is an id, a time 30 days before it expires, a length, and that many
//! bytes of a head of its own.

use std::collections::HashMap;
use std::hash::BuildHasherDefault;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, LazyLock, Mutex, PoisonError, RwLock, RwLockWriteGuard, Weak};
use std::time::SystemTime;

use super::store::{EntryId, EntryPaths, Header, Summary, head};
use crate::fs::locked;

const DAY: u64 = crate::usage::DAY.as_nanos() as u64;
/// Unless it says otherwise, a result goes this long after its last use.
const KEPT: u64 = 30 * DAY;
const PREFIX_LENGTH: usize = 16 + 8 + 8;

/// The ids are SHA-256 hashes already.
type Map<K, V> = HashMap<K, V, BuildHasherDefault<scratch_manifest::SmallHash>>;

#[derive(Clone)]
pub(super) struct Record {
    id: EntryId,
    expires: u64,
    /// When its fill began. Of two processes' results, the later wins.
    made: u64,
    bytes: Arc<Vec<u8>>,
    head: Range<usize>,
}

impl Record {
    #[inline]
    fn at(file: &Arc<Vec<u8>>, start: usize) -> Option<Self> {
        let (id, rest) = file.get(start..)?.split_first_chunk()?;
        let [used, length] = rest.as_chunks().0.first_chunk()?.map(u64::from_le_bytes);
        let head = start + PREFIX_LENGTH..(start + PREFIX_LENGTH).checked_add(length.try_into().ok()?)?;
        let (id, made) = (EntryId(u128::from_le_bytes(*id)), Header::parse(file.get(head.clone())?)?.made);
        Some(Self { id, expires: used.saturating_add(KEPT), made, bytes: Arc::clone(file), head })
    }

    /// Its summary and its payload.
    #[inline]
    pub(super) fn parse(&self) -> Option<(Summary, &[u8])> {
        Summary::parse(self.id, &self.bytes[self.head.clone()])
    }
}

/// All handles to one batch share this, so that a process's calls have one order.
#[derive(Default)]
pub(super) struct SharedRecords(RwLock<Records>);

impl SharedRecords {
    pub(super) fn of(paths: &EntryPaths, id: EntryId) -> Arc<Self> {
        static OPEN: LazyLock<Mutex<HashMap<PathBuf, Weak<SharedRecords>>>> = LazyLock::new(Mutex::default);
        let mut open = locked(&OPEN);
        open.retain(|_, records| records.strong_count() > 0);
        let records = open.get(&paths.head(id)).and_then(Weak::upgrade).unwrap_or_default();
        open.insert(paths.head(id), Arc::downgrade(&records));
        records
    }

    pub(super) fn lock(&self) -> RwLockWriteGuard<'_, Records> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn get(&self, id: EntryId) -> Option<Record> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).get(id)
    }

    /// To within a day, or an eighth of the time that it is kept, so that a run that only hits has nothing to write.
    pub(super) fn note_use(&self, record: &Record, keep_for: Option<u64>, now: SystemTime) {
        let kept = keep_for.unwrap_or(KEPT);
        let expires = head::nanoseconds(now).saturating_add(kept);
        if expires.abs_diff(record.expires) > DAY.min(kept / 8) {
            self.lock().extended.insert(record.id, expires);
        }
    }
}

#[derive(Default)]
pub(super) struct Records {
    /// The file as it was last read or written. Its generation is 0 if there was none.
    file: Arc<Vec<u8>>,
    pub(super) generation: u64,
    /// Where each record starts in the file. Half of an id is the key, so that the table fits the processor's cache.
    saved: Map<u64, usize>,
    /// When the file next has to be written: at the first expiry, or at once if something in it was forgotten.
    due: Option<u64>,
    unsaved: Map<EntryId, Record>,
    /// The new expiries of results that were used.
    extended: Map<EntryId, u64>,
    /// When each was forgotten. An older result that another process saves later must not come back.
    forgotten: Map<EntryId, u64>,
    /// The running fills by their generations, the oldest first. To overtake one is to remove it from here.
    pub(super) fills: Vec<(EntryId, u64)>,
}

impl Records {
    #[inline]
    fn get(&self, id: EntryId) -> Option<Record> {
        let saved = || Record::at(&self.file, *self.saved.get(&(id.0 as u64))?).filter(|it| it.id == id);
        self.unsaved.get(&id).cloned().or_else(saved)
    }

    /// `false` if the fill was overtaken. One that `overtakes` does that to those that began before it.
    pub(super) fn publish(&mut self, id: EntryId, summary: &Summary, head: &[u8], overtakes: bool) -> bool {
        let own = (id, summary.header.generation);
        let Some(position) = self.fills.iter().position(|fill| *fill == own) else { return false };
        self.fills.extract_if(..position, |(other, _)| overtakes && *other == id).for_each(drop);
        let (made, bytes) = (summary.header.made, head.to_vec().into());
        let expires = head::now().saturating_add(summary.keep_for.unwrap_or(KEPT));
        self.unsaved.insert(id, Record { id, expires, made, bytes, head: 0..head.len() });
        self.extended.remove(&id);
        self.forgotten.remove(&id);
        true
    }

    /// Changes the summary of the stored result, if there is one.
    pub(super) fn amend(&mut self, id: EntryId, change: &dyn Fn(&mut Summary)) {
        let Some(record) = self.get(id) else { return };
        let Some((mut summary, payload)) = record.parse() else { return };
        change(&mut summary);
        let bytes = summary.with_head(id, &mut [&[0; head::LENGTH], payload].concat(), <[u8]>::to_vec);
        self.unsaved.insert(id, Record { head: 0..bytes.len(), bytes: bytes.into(), ..record });
    }

    pub(super) fn forget(&mut self, id: EntryId) {
        self.fills.retain(|(other, _)| *other != id);
        self.saved.remove(&(id.0 as u64));
        self.unsaved.remove(&id);
        self.forgotten.insert(id, head::now());
        self.due = Some(0);
    }

    /// Takes in what the file holds now: its summary, and its bytes to the end of the payload. Without a file, those are
    /// the defaults.
    pub(super) fn load(&mut self, summary: &Summary, bytes: Vec<u8>) {
        let count = (summary.count as usize).min(bytes.len() / head::LENGTH);
        (self.file, self.generation) = (bytes.into(), summary.header.generation);
        self.saved = Map::with_capacity_and_hasher(count, Default::default());
        let (mut start, mut due, now) = (head::LENGTH, u64::MAX, head::now());
        while let Some(Record { id, expires, made, head, .. }) = Record::at(&self.file, start) {
            // A time in the future shows only that a clock is wrong.
            let is_later_than = |time: u64| (time..=now).contains(&made);
            let is_kept = self.forgotten.get(&id).is_none_or(|time| is_later_than(*time));
            self.saved.extend(is_kept.then_some((id.0 as u64, start)));
            due = if is_kept { due.min(expires) } else { 0 };
            if self.unsaved.get(&id).is_some_and(|own| is_later_than(own.made.saturating_add(1))) {
                self.unsaved.remove(&id);
            }
            start = head.end;
        }
        self.due = Some(due);
    }

    pub(super) fn has_changed(&self, now: u64) -> bool {
        !self.unsaved.is_empty() || !self.extended.is_empty() || self.due.is_some_and(|due| due < now)
    }

    /// The bytes of the batch's head, with room for its header, and without the results that have expired by `now`.
    pub(super) fn encode(&self, summary: &mut Summary, now: u64) -> Vec<u8> {
        let expiry = |record: &Record| self.extended.get(&record.id).copied().unwrap_or(record.expires);
        let saved = self.saved.values().filter_map(|start| Record::at(&self.file, *start));
        // What this process has just made is not judged by a clock with an offset.
        let kept = saved.filter(|record| expiry(record) >= now && !self.unsaved.contains_key(&record.id));
        let mut all = Vec::from_iter(kept.chain(self.unsaved.values().cloned()));
        // The next run likely asks in this order, and then reads its memory from front to back.
        scratch_manifest::sort_by(&mut all, |left, right| left.made.cmp(&right.made));
        let mut bytes = vec![0; head::LENGTH];
        bytes.reserve(all.iter().map(|record| PREFIX_LENGTH + record.head.len()).sum::<usize>() + 1024);
        for record in &all {
            let numbers = [expiry(record).saturating_sub(KEPT), record.head.len() as u64];
            bytes.extend(record.id.0.to_le_bytes());
            bytes.extend(numbers.map(u64::to_le_bytes).as_flattened());
            bytes.extend(&record.bytes[record.head.clone()]);
        }
        summary.count = all.len() as u64;
        summary.keep_for = all.iter().map(|record| expiry(record).saturating_sub(summary.header.made)).max();
        bytes
    }

    /// [`load`](Self::load) for the file that has just been written, which holds all changes.
    pub(super) fn note_saved(&mut self, summary: &Summary, bytes: Vec<u8>) {
        (self.unsaved, self.extended) = Default::default();
        self.load(summary, bytes);
    }
}
