//! A fill on its way to the disk: its draft, the place of its files, and publishing its head.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

use scratch_manifest::is_absent;

use super::head::{Facts, Header};
use super::holding::{ResultHold, ResultPaths};
use super::order::RunningFills;
use super::state::EntryStore;
use super::turn::Turn;
use super::{eviction, results};
use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::error::IoContext;
use crate::fs::entries::replace_unsynced;
use crate::fs::{draft, imp};
use crate::{Error, Result};

/// Dropped unpublished, it leaves nothing.
pub(crate) struct Pending {
    store: Arc<EntryStore>,
    id: EntryId,
    generation: u64,
    /// `None` once it has become the head.
    draft: Option<PathBuf>,
    /// Shows that the fill is alive, if it has files or lacks the entry's lock.
    hold: Option<ResultHold>,
    has_files: bool,
    turn: Turn,
}

impl Pending {
    pub(crate) fn begin(store: &Arc<EntryStore>, id: EntryId, header: Header, turn: Turn) -> Result<Self> {
        let (paths, generation, has_files) = (&store.paths, header.generation, header.has_files());
        let mut pending =
            Self { store: Arc::clone(store), id, generation, draft: None, hold: None, has_files, turn };
        if has_files {
            results::sweep(paths, id);
            store.sweep_killed_fills();
        }
        let is_first = pending.turn.first_lock().is_some();
        if has_files || !is_first {
            let location = ResultPaths::new(paths, id, generation);
            let hold = match pending.turn.has_lock() {
                true => ResultHold::for_fill(location),
                false => store.common_hold().and_then(|common| ResultHold::through(common, location)),
            };
            pending.hold = Some(hold.map_err(Error::in_depot)?);
        }
        if has_files {
            results::note_unfinished(paths, id);
        }
        let draft = if is_first {
            paths.beside(id, EntryPaths::DRAFT)
        } else {
            paths.of_fill(id, generation, EntryPaths::DRAFT)
        };
        draft::create_anew(&draft).cannot("write", &draft).map_err(Error::in_depot)?;
        pending.draft = Some(draft);
        Ok(pending)
    }

    /// Where its files go.
    pub(crate) fn result(&self) -> PathBuf {
        self.store.paths.of_fill(self.id, self.generation, "")
    }

    /// A file of this fill's own, on the same file system as its result.
    pub(crate) fn lease(&self) -> PathBuf {
        self.store.paths.of_fill(self.id, self.generation, EntryPaths::LEASE)
    }

    /// Fails if the depot was removed under the fill, which may then have gone on in folders of its own making.
    pub(crate) fn check_in_place(&self) -> Result<()> {
        if self.turn.first_lock().is_none_or(|lock| lock.is_in_force())
            && (self.hold.is_none() || self.lease().exists())
        {
            return Ok(());
        }
        Err(crate::store::fill::removed_meanwhile(&self.store.paths.head(self.id)))
    }

    /// Keeps all other fills that are running now from publishing later.
    pub(crate) fn overtake_others(&self) -> Result<()> {
        let mut others = RunningFills::now(&self.store.paths, self.id)?;
        self.draft.iter().for_each(|own| others.except(own));
        others.overtake()
    }

    /// Makes `bytes`, which have room for the header, the entry's head, after overtaking the `earlier` fills.
    /// Then evicts to fit `limit`. `false` if this fill was overtaken itself.
    pub(crate) fn publish(
        &mut self,
        facts: &Facts,
        bytes: &mut Vec<u8>,
        earlier: Option<&mut RunningFills>,
        limit: Option<u64>,
    ) -> Result<bool> {
        let (store, head) = (Arc::clone(&self.store), self.store.paths.head(self.id));
        let Some(draft) = self.draft.clone() else { return Ok(false) };
        facts.wrap(self.id, bytes);
        let opened = imp::patiently(|| File::options().write(true).open(&draft));
        // With the lock in force, the draft that was opened is this fill's own.
        self.check_in_place()?;
        if let Some(earlier) = earlier {
            earlier.except(&draft);
            earlier.overtake()?;
        }
        let written = opened.and_then(|file| write(file, bytes));
        let mut account = eviction::Account::open(&store.paths, limit.is_some())?;
        let replaced = Header::peek(&head)?.map(|(header, head)| header.size(head.len()));
        let renamed = written.and_then(|()| match replaced {
            Some(_) => replace_unsynced(&draft, &head),
            None => imp::patiently(|| fs::rename(&draft, &head)),
        });
        match renamed {
            Err(error) if is_absent(&error) => return Ok(false),
            renamed => renamed.cannot("write", &head).map_err(Error::in_depot)?,
        }
        self.draft = None;
        account.replace(replaced.unwrap_or(0), facts.header.size(bytes.len() as u64));
        account.settle(limit.map(|limit| (&*store, limit)));
        // A damaged head may have had files too. Only a new value is spared the look.
        if replaced.is_some() && !self.has_files {
            results::sweep(&store.paths, self.id);
        }
        Ok(true)
    }

    /// Ends the fill, and keeps its files for as long as the result lives. Earlier files go once it is dropped.
    pub(crate) fn take_hold(&mut self) -> Result<ResultHold> {
        let mut hold = self.hold.take().expect("a fill of files holds them");
        hold.note_published()?;
        Ok(hold)
    }
}

impl Drop for Pending {
    fn drop(&mut self) {
        self.draft.iter().for_each(|draft| _ = imp::unlink(draft));
        let has_folder = self.hold.take().is_some() || self.has_files;
        self.turn = Turn::default();
        if self.has_files {
            results::note_finished(&self.store.paths, self.id);
        }
        if has_folder {
            results::sweep(&self.store.paths, self.id);
        }
    }
}

fn write(mut file: File, bytes: &[u8]) -> io::Result<()> {
    file.write_all(bytes)?;
    // The kernel's own time is too coarse to order the fills of one tick.
    let _ = file.set_modified(SystemTime::now());
    Ok(())
}
