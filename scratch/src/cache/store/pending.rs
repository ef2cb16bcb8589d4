//! A fill on its way to the disk, which must not undo a `refresh`, `forget` or `put` that came after its start.
//!
//! Each fill creates a draft before it begins, and publishes by renaming it. So whoever overtakes a fill
//! removes its draft, and the rename fails. That takes no lock, and holds even for a process that is stopped.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use scratch_manifest::is_absent;

use super::{EntryId, EntryPaths, EntryStore, FillLock, Header, Hold, Location, SurveyedEntry};
use super::{eviction, results};
use crate::error::IoContext;
use crate::fs::{directory, draft, entries, imp, locked};
use crate::{Error, Result};

/// The draft of a fill that was running. A later fill's may get the same path.
#[derive(PartialEq)]
pub(crate) struct RunningFill(imp::Identity, PathBuf);

impl RunningFill {
    fn at(draft: PathBuf) -> Option<Self> {
        Some(Self(imp::identity(&draft, &draft.metadata().ok()?), draft))
    }

    /// The one that has the entry's own lock.
    pub(crate) fn first(paths: &EntryPaths, id: EntryId) -> Option<Self> {
        Self::at(paths.beside(id, EntryPaths::DRAFT))
    }

    pub(crate) fn all(paths: &EntryPaths, id: EntryId) -> Result<Vec<Self>> {
        let results = paths.beside(id, EntryPaths::RESULTS);
        let files = directory::entries(&results).cannot("list", &results)?.into_iter().map(|it| it.path());
        let drafts = files.filter(|path| path.to_string_lossy().ends_with(EntryPaths::DRAFT));
        Ok(drafts.filter_map(Self::at).chain(Self::first(paths, id)).collect())
    }

    /// Once this returns, it has either published or never will.
    pub(crate) fn overtake(&self) -> Result<()> {
        match (Self::at(self.1.clone()).as_ref() == Some(self)).then(|| imp::unlink(&self.1)) {
            Some(Err(cause)) if !is_absent(&cause) => Err(Error::io("remove", &self.1, cause).in_depot()),
            _ => Ok(()),
        }
    }
}

/// Dropped unpublished, it leaves nothing.
pub(crate) struct PendingHead {
    store: Arc<EntryStore>,
    pub(crate) location: Arc<Location>,
    /// `None` once it has become the head.
    draft: Option<PathBuf>,
    /// Shows that the fill is alive, if it has files or lacks the entry's own lock.
    hold: Option<Hold>,
    has_files: bool,
    lock: FillLock,
}

impl PendingHead {
    pub(crate) fn new(store: &Arc<EntryStore>, id: EntryId, header: Header, lock: FillLock) -> Result<Self> {
        let (paths, has_files) = (&store.paths, header.has_files());
        if has_files {
            results::sweep(paths, id);
            if locked(&store.sweeps).permits(1, Duration::from_millis(250), SystemTime::now()) {
                results::sweep_unfinished(paths);
            }
        }
        let location = Location::new(paths, id, header.generation);
        let is_first = lock.file.is_some() && lock.rank == 0;
        let hold = (has_files || !is_first).then(|| match lock.file {
            Some(_) => Hold::for_fill(Arc::clone(&location)),
            None => Hold::through(&store.common_hold, Arc::clone(&location)),
        });
        let hold = hold.transpose().map_err(Error::in_depot)?;
        let mut pending = Self { store: Arc::clone(store), location, draft: None, hold, has_files, lock };
        if has_files {
            let note = paths.unfinished_note(id);
            let _ = directory::open(&note, imp::private_file().append(true).create(true));
        }
        let draft = match is_first {
            true => paths.beside(id, EntryPaths::DRAFT),
            false => paths.of_fill(id, header.generation, EntryPaths::DRAFT),
        };
        draft::create_anew(&draft).cannot("write", &draft).map_err(Error::in_depot)?;
        pending.draft = Some(draft);
        Ok(pending)
    }

    /// Fails if the depot was removed under the fill, which may then have gone on in folders of its own making.
    pub(crate) fn check_in_place(&self) -> Result<()> {
        let has_lock = self.lock.rank > 0 || self.lock.file.iter().all(|file| file.is_in_force());
        let is_in_place = has_lock && (self.hold.is_none() || self.location.lease.exists());
        if is_in_place { Ok(()) } else { Err(crate::store::fill::removed_meanwhile(&self.location.head)) }
    }

    /// Keeps those of the `fills` that are not this one from publishing later.
    pub(crate) fn overtake(&self, fills: &[RunningFill]) -> Result<()> {
        fills.iter().filter(|fill| Some(&fill.1) != self.draft.as_ref()).try_for_each(RunningFill::overtake)
    }

    /// Makes `bytes` the entry's head, and then evicts to fit `limit`. `false` if this fill was overtaken.
    pub(crate) fn publish(&mut self, bytes: &[u8], limit: Option<u64>) -> Result<bool> {
        let Location { paths, id, head, .. } = &*self.location;
        let Some(draft) = &self.draft else { return Ok(false) };
        let opened = imp::patiently(|| File::options().write(true).open(draft));
        // With the lock in force, the draft that was opened is this fill's own.
        self.check_in_place()?;
        // The kernel's own time is too coarse to order the fills of one tick.
        let write = |mut file: File| file.write_all(bytes).map(|()| _ = file.set_modified(SystemTime::now()));
        let (written, replaced) = (opened.and_then(write), SurveyedEntry::current(paths, *id)?);
        let renamed = written.and_then(|()| match replaced {
            Some(_) => entries::replace_unsynced(draft, head),
            None => imp::patiently(|| fs::rename(draft, head)),
        });
        match renamed {
            Err(error) if is_absent(&error) => return Ok(false),
            renamed => renamed.cannot("write", head).map_err(Error::in_depot)?,
        }
        self.draft = None;
        let size = Header::parse(bytes).unwrap_or_default().size(bytes.len() as u64);
        eviction::make_room(&self.store, [replaced.map_or(0, |it| it.bytes), size], limit)
            .unwrap_or_else(|error| log::warn!("the space may be over its limit: {error}"));
        // A damaged head may have had files too. Only a new value is spared the look.
        if replaced.is_some() && !self.has_files {
            results::sweep(paths, *id);
        }
        Ok(true)
    }

    /// Keeps the fill's files for as long as the result lives. Earlier files go once this is dropped.
    pub(crate) fn take_hold(&mut self) -> Result<Arc<Hold>> {
        self.hold.take().expect("a fill of files holds them").for_result().map(Arc::new)
    }
}

impl Drop for PendingHead {
    fn drop(&mut self) {
        let Location { paths, id, .. } = &*self.location;
        self.draft.iter().for_each(|draft| _ = imp::unlink(draft));
        let has_folder = self.hold.take().is_some() || self.has_files;
        self.lock = FillLock::default();
        if self.has_files {
            let _ = imp::unlink(&paths.unfinished_note(*id));
        }
        if has_folder {
            results::sweep(paths, *id);
        }
    }
}
