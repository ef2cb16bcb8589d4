//! Filling a space in place, once.
//!
//! Before the work, the journal notes what is there. After it, the files are synced, the journal notes
//! what was made, and only then does the space count as filled.

use super::journal::{Journal, Paths};
use super::state::{self, State};
use super::tree::{self, Names, Walked};
use super::turn::FillLock;
use super::{leftovers, witnesses, written};
use crate::context::layout::SpacePaths;
use crate::error::IoContext;
use crate::fs::lock::FileLock;
use crate::fs::{durable, imp};
use crate::spaces::ownership;
use crate::{Error, Result};

/// The sole right to fill a space. Dropped unfinished, it notes what the next fill must clear away.
pub(in crate::spaces) struct Attempt<'a> {
    paths: &'a SpacePaths,
    /// What was there at the start. `None` once the end is noted.
    before: Option<Names>,
    _turn: FillLock,
}

impl<'a> Attempt<'a> {
    /// Waits for its turn. `None` if the space is filled.
    #[inline]
    pub(in crate::spaces) fn begin(paths: &'a SpacePaths) -> Result<Option<Self>> {
        match state::read(paths)? {
            State::Complete => return Ok(None),
            State::NotedOnce(_) => {
                let _ = note_again(paths).inspect_err(|error| log::debug!("{error}"));
                return Ok(None);
            }
            State::NeverStarted | State::Incomplete(_) => {}
        }
        let turn = FillLock::take(paths, paths.fill_lock(), &paths.directory)?;
        let found = state::read(paths)?;
        if matches!(found, State::Complete | State::NotedOnce(_)) {
            return Ok(None);
        }
        ownership::create(paths)?;
        if let State::Incomplete(journal) = &found {
            leftovers::clear(paths, journal.as_ref()).map_err(Error::in_depot)?;
            written::forget_missing(paths);
        }
        let before = tree::snapshot(&paths.directory).map_err(Error::with_access_advice)?;
        Journal::now(paths, Paths::Before(before.clone()), None).write(paths)?;
        state::write(paths, None)?;
        // After a power cut, half a result must not pass for files that were there before, nor for
        // the result of an earlier fill.
        let earlier = matches!(found, State::Incomplete(_)).then_some(paths.books.as_path());
        for directory in paths.marks.ancestors().take(if paths.is_callers { 3 } else { 4 }).chain(earlier) {
            imp::sync_directory(directory).cannot("sync", directory)?;
        }
        Ok(Some(Self { paths, before: Some(before), _turn: turn }))
    }

    #[inline]
    pub(in crate::spaces) fn finish(mut self) -> Result<()> {
        let (paths, root) = (self.paths, &self.paths.directory);
        let mut result = self.made()?;
        let made = tree::with_contents(&result)?;
        result.extend(tree::find(root, &written::read(paths)?.for_the_fill)?);
        if result.is_empty() && paths.link().is_none() {
            // The fill worked on what was there.
            result = tree::walk(root, &|_| false)?;
        }
        let witnesses = witnesses::choose(&result)?;
        durable::tree(root).cannot("sync", root)?;
        Journal::now(paths, Paths::Made(made), Some(witnesses.clone())).write(paths)?;
        self.before = None;
        state::write(paths, Some(&witnesses))
    }

    #[inline]
    fn made(&self) -> Result<Vec<Walked>> {
        let Some(before) = &self.before else { return Ok(Vec::new()) };
        let mut made = tree::additions(&self.paths.directory, before)?;
        let written = written::read(self.paths)?.all;
        made.retain(|entry| !written.contains(&entry.name));
        Ok(made)
    }
}

impl Drop for Attempt<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.before.is_some() {
            let note = |made: Vec<Walked>| {
                Journal::now(self.paths, Paths::Made(tree::with_contents(&made)?), None).write(self.paths)
            };
            // Failing that, the journal says what it would after a kill.
            let _ = self.made().and_then(note).inspect_err(|error| log::debug!("{error}"));
        }
    }
}

/// Restores whichever of the two notes of a finished fill is missing.
#[inline]
fn note_again(paths: &SpacePaths) -> Result<()> {
    let Some(_lock) = FileLock::try_acquire(&paths.fill_lock())? else { return Ok(()) };
    match state::read(paths)? {
        State::NotedOnce(journal) if paths.fill_state().exists() => journal.write(paths),
        State::NotedOnce(journal) => state::write(paths, journal.witnesses.as_deref()),
        _ => Ok(()),
    }
}
