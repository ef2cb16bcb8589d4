//! Many small results in one file.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use serde_core::Serialize;

use super::builder::{EntryBuilder, bounded};
use super::codec;
use super::records::Records;
use super::store::head::{self, BATCH, Extras, Facts, Head, Header};
use super::store::pending::Pending;
use super::store::state::EntryStore;
use super::store::turn::Turn;
use crate::context::layout::entries::EntryId;
use crate::fs::pause;
use crate::{Context, Result, Space};

/// A save takes milliseconds. After this long the other saver has been stopped, and only its results are at stake.
const PATIENCE: Duration = Duration::from_secs(5);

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
        let id = EntryId(codec::hash_bytes(&[&[0xFF], name.as_ref().as_bytes()].concat()));
        let records = Records::of(self.entries_state(EntryStore::of).paths.head(id));
        let batch = Batch {
            space: self.clone(),
            context: Context::current(),
            id,
            name: bounded(name.as_ref()),
            records,
        };
        batch.read()?;
        Ok(batch)
    }
}

impl Batch {
    /// One value in this batch, as [`Space::entry`] gives one in a space.
    ///
    /// It cannot be a file or a directory, nor shared. Nobody waits for another's fill, so two may both run it.
    #[inline]
    pub fn entry(&self, key: impl Serialize) -> EntryBuilder {
        let id = codec::hash(&key, "the entry's key");
        EntryBuilder::new(&self.space, id, self.context.clone(), Some(Arc::clone(&self.records)))
    }

    /// Writes the file if anything has changed, merged with what others have saved meanwhile. Results that
    /// nobody has used for 30 days go.
    ///
    /// # Errors
    /// If the file cannot be written. It is then as it was.
    pub fn save(&self) -> Result<()> {
        if !self.records.has_changed() {
            return Ok(());
        }
        let mut pending = Pending::begin(self.store(), self.id, self.wait_for_turn()?, false)?;
        self.read()?;
        let (mut bytes, paths, clock) = self.records.encode();
        let header = Header {
            tag: BATCH,
            generation: pending.generation,
            made: head::nanoseconds(SystemTime::now()),
            ..Header::default()
        };
        let facts = Facts {
            header,
            extras: Some(Extras { label: Some(self.name.clone()), paths, ..Extras::default() }),
        };
        // If it was overtaken, the batch has just been forgotten whole.
        pending.publish(&facts, &mut bytes, None, None)?;
        self.records.note_saved(header.generation, clock);
        drop(pending);
        if self.store().may_be_time_to_collect() {
            self.space.collect_if_due(&self.context);
        }
        Ok(())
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
