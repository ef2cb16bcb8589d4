//! Whether a space is filled. `fill.toml`, which every release writes, says so, and else the journal.

use std::fs;
use std::io;
use std::time::SystemTime;

use scratch_manifest::{Document, Fault, Node, Table, Value, render};

use super::journal::{self, FORMAT, Journal, Location, Paths, Reading};
use super::{tree, witnesses};
use crate::context::layout::SpacePaths;
use crate::error::IoContext;
use crate::fs::{directory, draft};
use crate::{Error, ErrorKind, Result};

/// Set by releases that keep the journal, so that a fill by any other shows.
const JOURNALED: &str = "journaled";

pub(super) enum State {
    NeverStarted,
    /// Under way, interrupted, or undone since. The journal is `None` if nothing is known.
    Incomplete(Option<Journal>),
    Complete,
    /// Complete, but only one of the two files says so.
    NotedOnce(Journal),
}

#[inline]
pub(super) fn read(paths: &SpacePaths) -> Result<State> {
    let path = paths.fill_state();
    let document = match Document::read(&path) {
        Ok(Some(document)) => document,
        Ok(None) => return from_journal_alone(paths),
        Err(error) => match &error.fault {
            Fault::Io(cause)
                if !matches!(cause.kind(), io::ErrorKind::FileTooLarge | io::ErrorKind::Other) =>
            {
                return Err(Error::from(error).with_access_advice());
            }
            _ => Document::default(),
        },
    };
    let witnesses = journal::witnesses_in(&document.root);
    let is_complete = are_present(paths, witnesses.as_deref())
        // Meanwhile the space may have been deleted, and the witnesses made by an unfinished run.
        && Document::read(&path).is_ok_and(|again| again.is_some_and(|again| again.text == document.text));
    let format = document.root.get("format").and_then(Node::as_integer);
    let is_journaled = document.root.get(JOURNALED).is_some();
    let is_later = format.is_some_and(|format| format > FORMAT);
    if is_complete && (is_journaled || is_later || paths.journal().exists()) {
        return Ok(State::Complete);
    }
    if is_later {
        return Err(of_later_release(paths));
    }
    let time = fs::metadata(&path).and_then(|file| file.modified()).unwrap_or(SystemTime::UNIX_EPOCH);
    let plain =
        Journal { format: FORMAT, time, location: Location::default(), paths: Paths::Unknown, witnesses };
    if is_complete {
        return Ok(State::NotedOnce(plain));
    }
    Ok(State::Incomplete(match read_journal(paths)? {
        Reading::Sound(journal) if is_journaled || format.is_none() => Some(journal),
        _ => format.map(|_| plain),
    }))
}

#[inline]
fn from_journal_alone(paths: &SpacePaths) -> Result<State> {
    Ok(match read_journal(paths)? {
        Reading::Missing => State::NeverStarted,
        Reading::Damaged => State::Incomplete(None),
        // A fill that began meanwhile wrote `fill.toml` before it made anything.
        Reading::Sound(journal)
            if are_present(paths, journal.witnesses.as_deref()) && !paths.fill_state().exists() =>
        {
            State::NotedOnce(journal)
        }
        Reading::Sound(journal) => State::Incomplete(Some(journal)),
    })
}

#[inline]
fn read_journal(paths: &SpacePaths) -> Result<Reading> {
    match Journal::read(paths)? {
        Reading::Sound(journal) if journal.format > FORMAT => Err(of_later_release(paths)),
        reading => Ok(reading),
    }
}

#[inline]
fn are_present(paths: &SpacePaths, witnesses: Option<&[String]>) -> bool {
    let is_present = |witness: &String| match witness.as_str() {
        witnesses::ALL_THAT_WAS_MADE => has_all_that_was_made(paths),
        witness => witnesses::is_present(&paths.directory, witness),
    };
    witnesses.is_some_and(|all| all.iter().all(is_present)) && paths.directory.is_dir()
}

/// What cannot be looked at is not known to be gone.
#[inline]
fn has_all_that_was_made(paths: &SpacePaths) -> bool {
    let Ok(Reading::Sound(Journal { paths: Paths::Made(made), .. })) = Journal::read(paths) else {
        return true;
    };
    tree::find(&paths.directory, &made).map_or(true, |found| found.len() == made.len())
}

#[inline]
fn of_later_release(paths: &SpacePaths) -> Error {
    let message = format!(
        "cannot fill {}: a later release of scratch-spaces keeps its state, in a format that this one does not \
         know; let that program fill it, or delete the space",
        paths.directory.display()
    );
    Error::new(ErrorKind::Conflict, message).at(&paths.directory)
}

/// Writes `fill.toml`. Without witnesses it says that a fill is under way.
#[inline]
pub(super) fn write(paths: &SpacePaths, witnesses: Option<&[String]>) -> Result<()> {
    let mut state = Table::default();
    state.insert("format", Value::Integer(FORMAT).into());
    state.insert("run", directory::unique_suffix().as_str().into());
    state.insert(JOURNALED, Value::Boolean(true).into());
    journal::insert_witnesses(&mut state, witnesses);
    let path = paths.fill_state();
    draft::write_unsynced(&path, &render::document(&state)).cannot("write", &path).map_err(Error::in_depot)
}
