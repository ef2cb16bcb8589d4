//! Many small results in one file.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use super::builder::{EntryBuilder, bounded};
use super::key::writer::{Key, KeyWriter, hash_bytes};
use super::records::Records;
use super::store::head::{self, BATCH, Facts, Head, Header};
use super::store::pending::Pending;
use super::store::state::EntryStore;
use super::store::turn::Turn;
use super::tidying;
use crate::context::layout::entries::EntryId;
use crate::fs::{directory, pause};
use crate::{Context, Error, ErrorKind, Result, Space};

/// A save takes milliseconds. After this long the other saver has been stopped, and is made to start over.
const PATIENCE: Duration = Duration::from_secs(5);
const MAX_TRIES: usize = 16;

/// Many small values in one file, such as a linter's result for each source file. [`Space::batch`] opens one.
///
/// It is `Sync`, so threads can share it. Dropping it saves it.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// # let files = [scratch::get_scratch!("sources")?.file_once("a.rs", |_| Ok(()))?];
/// let batch = scratch::get_scratch!("lint")?.batch("lengths")?;
/// for file in &files {
///     let length: usize = batch.entry(file).depends_on_file(file).value(|| std::fs::read(file).map(|it| it.len()))?;
/// }
/// batch.save()?;
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
pub struct Batch {
    space: Space,
    context: Context,
    id: EntryId,
    name: String,
    records: Arc<Records>,
}

impl Space {
    /// Reads the [`Batch`] of this name. One that is absent or damaged is empty.
    ///
    /// # Errors
    /// If its file is there and cannot be read.
    pub fn batch(&self, name: impl AsRef<str>) -> Result<Batch> {
        // No key's encoding starts with this byte.
        let id = EntryId(hash_bytes(&[&[0xFF], name.as_ref().as_bytes()].concat()));
        let records = Records::of(self.entries_state(EntryStore::of).paths.head(id));
        let batch = Batch {
            space: self.clone(),
            context: Context::current(),
            id,
            name: bounded(name.as_ref()),
            records,
        };
        batch.read().or_else(|error| self.elsewhere(error).map(drop))?;
        Ok(batch)
    }
}

impl Batch {
    /// One value in this batch, as [`Space::entry`] gives one in a space.
    ///
    /// It cannot be a file or a directory, nor shared. Nobody waits for another's fill, so two may both run it.
    #[inline]
    #[track_caller]
    pub fn entry(&self, key: impl Key) -> EntryBuilder {
        EntryBuilder::new(&self.space, KeyWriter::of(&key), Some((&self.records, &self.context)))
    }

    /// Writes the file if anything has changed, merged with what others have saved meanwhile. Results that
    /// nobody has used for 30 days, or for as long as their [`keep_for`](EntryBuilder::keep_for), go.
    ///
    /// # Errors
    /// If writing the file fails. It is then as it was. A depot that cannot be used only costs a warning.
    pub fn save(&self) -> Result<()> {
        let now = head::nanoseconds(self.context.with_clock_offset(SystemTime::now()));
        if !self.records.has_changed(now) {
            return Ok(());
        }
        // Where the depot cannot be used, its results stay in memory as long as it is open.
        self.write(now).or_else(|error| self.space.elsewhere(error).map(drop))
    }

    fn write(&self, now: u64) -> Result<()> {
        for _ in 0..MAX_TRIES {
            let (turn, made) = (self.wait_for_turn()?, head::nanoseconds(SystemTime::now()));
            let header = Header { tag: BATCH, generation: directory::unique_number(), made, file_bytes: 0 };
            let mut facts = Facts { header, label: Some(self.name.clone()), ..Facts::default() };
            let mut pending = Pending::begin(self.store(), self.id, header, turn)?;
            // Another saver has either published by the time of this reading, or has to read again.
            pending.overtake_others()?;
            self.read()?;
            let (mut bytes, clock) = self.records.encode(&mut facts, now);
            if pending.publish(&facts, &mut bytes, None, None)? {
                self.records.note_saved(header.generation, clock);
                drop(pending);
                tidying::after_fill(&self.space, &self.context, self.id, &facts, false);
                return Ok(());
            }
        }
        Err(Error::new(ErrorKind::Conflict, "other processes saved the same batch at each try"))
    }

    fn store(&self) -> &Arc<EntryStore> {
        self.space.entries_state(EntryStore::of)
    }

    fn read(&self) -> Result<()> {
        let (path, known) = (self.store().paths.head(self.id), self.records.generation());
        if known.is_none() || Header::peek(&path)?.map(|(header, _)| header.generation) != known {
            self.records.merge(Head::read(&path, self.id)?.filter(|head| head.facts.header.tag == BATCH));
        }
        Ok(())
    }

    fn wait_for_turn(&self) -> Result<Turn> {
        let began = Instant::now();
        while began.elapsed() < PATIENCE.min(self.context.lock_timeout()) {
            match Turn::try_take(&self.store().paths, self.id, 0)? {
                Some(turn) => return Ok(turn),
                None => std::thread::sleep(pause::after(began.elapsed()).min(Duration::from_millis(5))),
            }
        }
        Ok(Turn::default())
    }
}

impl Drop for Batch {
    fn drop(&mut self) {
        if let Err(error) = self.save() {
            log::warn!("the batch {:?} is not saved: {error}", self.name);
        }
    }
}

impl fmt::Debug for Batch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Batch").field("space", &self.space).field("name", &self.name).finish_non_exhaustive()
    }
}
