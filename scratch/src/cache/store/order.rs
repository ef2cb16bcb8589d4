//! Keeping a fill from undoing the `refresh`, `forget` or `put` that came after its start.
//!
//! Each fill creates a draft before it begins, and publishes by renaming it. So whoever overtakes a fill
//! removes its draft, and the rename fails. That takes no lock, and holds even for a process that is stopped.

use std::fs;
use std::path::PathBuf;

use scratch_manifest::is_absent;

use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::error::IoContext;
use crate::fs::{directory, imp};
use crate::{Error, Result};

/// The drafts of the fills of one entry that are running at one moment.
#[derive(Default, PartialEq)]
pub(crate) struct RunningFills(Vec<(imp::Identity, PathBuf)>);

impl RunningFills {
    pub(crate) fn now(paths: &EntryPaths, id: EntryId) -> Result<Self> {
        let results = paths.beside(id, EntryPaths::RESULTS);
        let others =
            directory::entries(&results).cannot("list", &results)?.into_iter().map(|file| file.path());
        let others =
            others.filter(|path| path.as_os_str().as_encoded_bytes().ends_with(EntryPaths::DRAFT.as_bytes()));
        Ok(Self::of(others.chain([paths.beside(id, EntryPaths::DRAFT)])))
    }

    /// Only the one that has the entry's lock.
    pub(crate) fn with_the_lock(paths: &EntryPaths, id: EntryId) -> Self {
        Self::of([paths.beside(id, EntryPaths::DRAFT)])
    }

    fn of(drafts: impl IntoIterator<Item = PathBuf>) -> Self {
        Self(
            drafts
                .into_iter()
                .filter_map(|path| fs::metadata(&path).ok().map(|it| (imp::identity(&path, &it), path)))
                .collect(),
        )
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// For a caller that has the entry's lock, and so the draft that goes with it.
    pub(super) fn except(&mut self, own: &PathBuf) {
        self.0.retain(|(_, path)| path != own);
    }

    /// Once this returns, each of them has either published or never will.
    pub(crate) fn overtake(&self) -> Result<()> {
        for (identity, path) in &self.0 {
            let is_same = fs::metadata(path).is_ok_and(|now| imp::identity(path, &now) == *identity);
            match is_same.then(|| imp::unlink(path)) {
                Some(Err(cause)) if !is_absent(&cause) => {
                    return Err(Error::io("remove", path, cause).in_depot());
                }
                _ => {}
            }
        }
        Ok(())
    }
}
