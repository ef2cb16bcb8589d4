//! The results of a batch: in memory, and as the payload of one head.
//!
//! Each record there is an id, a time 30 days before it expires, a length, and that many bytes of a head of its own.

use std::collections::HashMap;
use std::hash::BuildHasherDefault;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError, RwLock, RwLockWriteGuard, Weak};
use std::time::SystemTime;

use scratch_manifest::SmallHash;

use super::store::head::{self, Facts, Head, Header};
use crate::context::layout::entries::EntryId;
use crate::fs::locked;
use crate::usage::DAY;

const DAY_NANOSECONDS: u64 = DAY.as_nanos() as u64;
/// Unless it says otherwise, a result goes this long after its last use.
const KEPT: u64 = 30 * DAY_NANOSECONDS;
const PREFIX_LENGTH: usize = 16 + 8 + 8;

#[derive(Default)]
pub(crate) struct Records(RwLock<State>);

#[derive(Default)]
struct State {
    /// The ids are SHA-256 hashes already.
    slots: HashMap<EntryId, Slot, BuildHasherDefault<SmallHash>>,
    /// Orders the calls of this process.
    clock: u64,
    /// Of the file, when it was last read or written.
    generation: Option<u64>,
    /// The clock at the last change, and at the last save.
    changed: u64,
    saved: u64,
}

#[derive(Default)]
struct Slot {
    stored: Option<(Arc<Vec<u8>>, Range<usize>)>,
    expires: u64,
    /// When its result's fill began, or when it was forgotten. Of two processes, the later wins.
    time: u64,
    /// The clock when this process last changed it.
    changed: u64,
    /// No fill that began before this time on the clock may store it.
    barrier: u64,
    running_fills: u32,
}

pub(crate) struct Record {
    pub(crate) facts: Facts,
    bytes: Arc<Vec<u8>>,
    payload: Range<usize>,
    expires: u64,
}

impl Record {
    pub(crate) fn payload(&self) -> &[u8] {
        &self.bytes[self.payload.clone()]
    }
}

/// By their files.
static OPEN: Mutex<Vec<(PathBuf, Weak<Records>)>> = Mutex::new(Vec::new());

impl Records {
    /// All handles to one batch share its records, so that a process's calls have one order.
    pub(crate) fn of(file: PathBuf) -> Arc<Self> {
        let mut open = locked(&OPEN);
        open.retain(|(_, records)| records.strong_count() > 0);
        let known = open.iter().find(|(other, _)| *other == file).and_then(|(_, records)| records.upgrade());
        known.unwrap_or_else(|| {
            let records = Arc::default();
            open.push((file, Arc::downgrade(&records)));
            records
        })
    }

    fn write(&self) -> RwLockWriteGuard<'_, State> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn get(&self, id: EntryId) -> Option<Record> {
        let state = self.0.read().unwrap_or_else(PoisonError::into_inner);
        let ((bytes, range), expires) =
            state.slots.get(&id).and_then(|slot| Some((slot.stored.clone()?, slot.expires)))?;
        drop(state);
        let (facts, payload) = Facts::in_bytes(id, &bytes[range.clone()])?;
        Some(Record {
            facts,
            bytes,
            payload: range.start + payload.start..range.start + payload.end,
            expires,
        })
    }

    /// To within a day, or an eighth of the time that it is kept, so that a run that only hits has nothing to write.
    pub(crate) fn note_use(&self, id: EntryId, record: &Record, now: SystemTime) {
        let kept = record.facts.keep_for.unwrap_or(KEPT);
        let expires = head::nanoseconds(now).saturating_add(kept);
        if expires.abs_diff(record.expires) > DAY_NANOSECONDS.min(kept / 8) {
            let mut state = self.write();
            state.changed = state.tick();
            state.slots.entry(id).or_default().expires = expires;
        }
    }

    /// Changes the facts of the stored result, unless that is not of the given `generation`.
    pub(crate) fn amend(&self, id: EntryId, generation: Option<u64>, change: &dyn Fn(&mut Facts)) {
        let record =
            self.get(id).filter(|it| generation.is_none_or(|wanted| wanted == it.facts.header.generation));
        let Some(mut record) = record else { return };
        let mut bytes = [&[0; head::LENGTH], record.payload()].concat();
        change(&mut record.facts);
        record.facts.wrap(id, &mut bytes);
        let mut state = self.write();
        if state.slots[&id].stored.as_ref().is_some_and(|(stored, _)| Arc::ptr_eq(stored, &record.bytes)) {
            state.set(id, Some(bytes), record.facts.header.made);
        }
    }

    pub(crate) fn is_being_filled(&self, id: EntryId) -> bool {
        self.write().slots.get(&id).is_some_and(|slot| slot.running_fills > 0)
    }

    pub(crate) fn begin_fill(self: &Arc<Self>, id: EntryId, overtakes: bool) -> RecordFill {
        let mut state = self.write();
        state.slots.entry(id).or_default().running_fills += 1;
        RecordFill { records: Arc::clone(self), id, began: state.tick(), overtakes }
    }

    pub(crate) fn forget(&self, id: EntryId) {
        let mut state = self.write();
        let now = state.tick();
        state.set(id, None, head::nanoseconds(SystemTime::now())).barrier = now;
    }

    pub(crate) fn generation(&self) -> Option<u64> {
        self.write().generation
    }

    /// Takes in what the file holds now, if there is one.
    pub(crate) fn merge(&self, head: Option<Head>) {
        let (mut state, now) = (self.write(), head::nanoseconds(SystemTime::now()));
        let saved = state.saved;
        state.generation = head.as_ref().map(|head| head.facts.header.generation);
        // What this process has not changed, and the file lacks, another has forgotten.
        state.slots.values_mut().filter(|slot| slot.changed <= saved).for_each(|slot| slot.stored = None);
        let Some(Head { facts, bytes, payload, .. }) = head else { return };
        let bytes = Arc::new(bytes);
        state.slots.reserve((facts.paths as usize).min(payload.len() / head::LENGTH));
        let mut start = payload.start;
        while let Some((id, used, range, made)) = next_record(&bytes[..payload.end], start) {
            start = range.end;
            let slot = state.slots.entry(id).or_default();
            let is_later =
                if slot.changed > saved { made > slot.time && made <= now } else { made >= slot.time };
            if is_later {
                (slot.stored, slot.time) = (Some((Arc::clone(&bytes), range)), made);
            }
            slot.expires = slot.expires.max(used.saturating_add(KEPT));
        }
    }

    /// Whether there is anything to save, once the results that have expired by `now` are gone.
    pub(crate) fn has_changed(&self, now: u64) -> bool {
        let state = self.write();
        state.changed > state.saved
            || state.slots.values().any(|slot| slot.stored.is_some() && slot.expires < now)
    }

    /// The bytes of the batch's head, with room for its header, and the time on the clock. `facts` get their count.
    pub(crate) fn encode(&self, facts: &mut Facts, now: u64) -> (Vec<u8>, u64) {
        let mut state = self.write();
        // What this process has just made is not judged by a clock with an offset.
        let saved = state.saved;
        state
            .slots
            .values_mut()
            .filter(|it| it.expires < now && it.changed <= saved)
            .for_each(|it| it.stored = None);
        let mut stored = Vec::from_iter(
            state.slots.iter().filter_map(|(id, slot)| Some((id, slot, slot.stored.as_ref()?))),
        );
        // The next run likely asks in this order, and then reads its memory from front to back.
        scratch_manifest::sort_by(&mut stored, |left, right| left.1.time.cmp(&right.1.time));
        let length: usize = stored.iter().map(|(.., (_, range))| PREFIX_LENGTH + range.len()).sum();
        let mut bytes = Vec::with_capacity(head::LENGTH + length + 1024);
        bytes.resize(head::LENGTH, 0);
        for (id, Slot { expires, .. }, (source, range)) in &stored {
            bytes.extend(id.0.to_le_bytes());
            bytes.extend(
                [expires.saturating_sub(KEPT), range.len() as u64].map(u64::to_le_bytes).as_flattened(),
            );
            bytes.extend(&source[range.clone()]);
        }
        facts.paths = stored.len() as u64;
        facts.keep_for =
            stored.iter().map(|(_, slot, _)| slot.expires.saturating_sub(facts.header.made)).max();
        (bytes, state.clock)
    }

    pub(crate) fn note_saved(&self, generation: u64, clock: u64) {
        let mut state = self.write();
        (state.generation, state.saved) = (Some(generation), state.saved.max(clock));
    }
}

impl State {
    fn tick(&mut self) -> u64 {
        self.clock += 1;
        self.clock
    }

    fn set(&mut self, id: EntryId, head: Option<Vec<u8>>, time: u64) -> &mut Slot {
        self.changed = self.tick();
        let slot = self.slots.entry(id).or_default();
        slot.stored = head.map(|mut bytes| {
            bytes.shrink_to_fit();
            let all = 0..bytes.len();
            (Arc::new(bytes), all)
        });
        (slot.time, slot.changed) = (time, self.changed);
        slot
    }
}

/// Its id, its time of use, where its head lies, and when that was made.
fn next_record(bytes: &[u8], start: usize) -> Option<(EntryId, u64, Range<usize>, u64)> {
    let (id, rest) = bytes.get(start..)?.split_first_chunk()?;
    let (used, rest) = rest.split_first_chunk()?;
    let (length, rest) = rest.split_first_chunk()?;
    let (start, length) = (start + PREFIX_LENGTH, usize::try_from(u64::from_le_bytes(*length)).ok()?);
    let made = Header::parse(rest.get(..length)?)?.made;
    Some((EntryId(u128::from_le_bytes(*id)), u64::from_le_bytes(*used), start..start + length, made))
}

/// A running fill of one record.
pub(crate) struct RecordFill {
    records: Arc<Records>,
    id: EntryId,
    began: u64,
    overtakes: bool,
}

impl RecordFill {
    /// `false` if it was overtaken.
    pub(crate) fn publish(&self, facts: &Facts, mut bytes: Vec<u8>) -> bool {
        facts.wrap(self.id, &mut bytes);
        let mut state = self.records.write();
        if state.slots[&self.id].barrier > self.began {
            return false;
        }
        let slot = state.set(self.id, Some(bytes), facts.header.made);
        slot.expires = head::nanoseconds(SystemTime::now()).saturating_add(facts.keep_for.unwrap_or(KEPT));
        slot.barrier = if self.overtakes { self.began } else { slot.barrier };
        true
    }
}

impl Drop for RecordFill {
    fn drop(&mut self) {
        self.records.write().slots.entry(self.id).or_default().running_fills -= 1;
    }
}
