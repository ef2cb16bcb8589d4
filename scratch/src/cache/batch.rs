//! Many small results in one file.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use super::builder::{EntryBuilder, bounded};
use super::key::writer::{Key, KeyWriter, hash_bytes};
use super::records::{Records, SharedRecords};
use super::store::{EntryId, EntryStore, FillLock, Head, Header, PendingHead, RunningFill, Summary, head};
use super::tidying;
use crate::fs::background;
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
    records: Arc<SharedRecords>,
}

impl Space {
    /// Reads the [`Batch`] of this name. One that is absent or damaged is empty.
    ///
    /// # Errors
    /// If its file is there and cannot be read.
    pub fn batch(&self, name: impl AsRef<str>) -> Result<Batch> {
        // No key's encoding starts with this byte.
        let id = EntryId(hash_bytes(&[&[0xFF], name.as_ref().as_bytes()].concat()));
        let (name, records) = (bounded(name.as_ref()), SharedRecords::of(&EntryStore::of(self).paths, id));
        let batch = Batch { space: self.clone(), context: Context::current(), id, name, records };
        batch.read(&mut batch.records.lock()).or_else(|error| self.elsewhere(error).map(drop))?;
        Ok(batch)
    }
}

impl Batch {
    /// One value in this batch, as [`Space::entry`] gives one in a space.
    ///
    /// It takes the options that say what is stale, and cannot be a file or a directory, nor shared.
    /// Nobody waits for another's fill, so two may both run it.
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
        if !self.records.lock().has_changed(now) {
            return Ok(());
        }
        // Where the depot cannot be used, its results stay in memory as long as it is open.
        self.write(now).or_else(|error| self.space.elsewhere(error).map(drop))
    }

    fn write(&self, now: u64) -> Result<()> {
        let store = EntryStore::of(&self.space);
        for _ in 0..MAX_TRIES {
            let (lock, header) = (self.wait_for_lock(store)?, Header::new(head::BATCH));
            let mut pending = PendingHead::new(store, self.id, header, lock)?;
            // Another saver has either published by the time of this reading, or has to read again.
            pending.overtake(&RunningFill::all(&store.paths, self.id)?)?;
            let mut records = self.records.lock();
            self.read(&mut records)?;
            let mut summary = Summary { header, label: Some(self.name.clone()), ..Summary::default() };
            let mut bytes = records.encode(&mut summary, now);
            if summary.with_head(self.id, &mut bytes, |head| pending.publish(head, None))? {
                records.note_saved(&summary, bytes);
                drop((records, pending));
                tidying::after_fill(&self.space, &self.context, self.id, &summary, false);
                return Ok(());
            }
        }
        Err(Error::new(ErrorKind::Conflict, "other processes saved the same batch at each try"))
    }

    fn read(&self, records: &mut Records) -> Result<()> {
        let (paths, known) = (&EntryStore::of(&self.space).paths, records.generation);
        if known == 0 || Header::current(paths, self.id)?.is_none_or(|header| header.generation != known) {
            let head = Head::read(&paths.head(self.id), self.id)?;
            let head = head.filter(|head| head.summary.header.tag == head::BATCH);
            let (summary, bytes) = head.map(|head| (head.summary, head.bytes)).unwrap_or_default();
            records.load(&summary, bytes);
        }
        Ok(())
    }

    fn wait_for_lock(&self, store: &EntryStore) -> Result<FillLock> {
        let began = Instant::now();
        while began.elapsed() < PATIENCE.min(self.context.lock_timeout()) {
            match FillLock::try_take(&store.paths, self.id, 0)? {
                Some(lock) => return Ok(lock),
                None => {
                    std::thread::sleep(background::pause_after(began.elapsed()).min(Duration::from_millis(5)))
                }
            }
        }
        Ok(FillLock::default())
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
