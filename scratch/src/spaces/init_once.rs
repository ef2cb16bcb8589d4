//! Filling a space in place, once.
//!
//! The state file is written before the work and again after it. The second time it names
//! witnesses: paths that the work made. If one is missing, someone removed the contents.

use std::collections::{HashSet, VecDeque};
use std::ffi::OsString;
use std::fs;
use std::io;
use std::path::Path;

use scratch_manifest::{Document, Node, Table, Value, is_absent, render};

use super::open::ensure_directory;
use crate::context::layout::SpacePaths;
use crate::error::IoContext;
use crate::fs::lock::Lock;
use crate::fs::{directory, draft, remove};
use crate::{Error, Result};

/// Bounds the `stat` calls that a later `init_once` costs.
const MAX_WITNESSES: usize = 64;

pub(super) type Fill<'a> = Box<dyn FnOnce(&Path) -> io::Result<()> + 'a>;

#[derive(PartialEq)]
pub(super) enum State {
    NeverStarted,
    /// Under way, interrupted, or undone since.
    Incomplete,
    Complete,
}

pub(super) fn run(paths: &SpacePaths, fill: Fill<'_>) -> Result<()> {
    let directory = &paths.directory;
    if state(paths) == State::Complete {
        return Ok(());
    }
    let _lock = Lock::acquire(&paths.fill_lock(), &directory.display(), None).map_err(Error::in_depot)?;
    let found = state(paths);
    if found == State::Complete {
        return Ok(());
    }
    write_state(paths, None)?;
    ensure_directory(paths)?;
    if found == State::Incomplete {
        remove::contents(directory)?;
    }
    let earlier = directory::entries(directory).cannot("list", directory)?;
    let earlier: HashSet<OsString> = earlier.iter().map(fs::DirEntry::file_name).collect();

    fill(directory).map_err(|cause| Error::from_closure("fill", directory, cause))?;

    let made = Some(witnesses(directory, &earlier)).filter(|made| !made.is_empty());
    write_state(paths, Some(made.unwrap_or_else(|| witnesses(directory, &HashSet::new()))))
}

pub(super) fn state(paths: &SpacePaths) -> State {
    let read = || Document::read(&paths.fill_state());
    let document = match read() {
        Ok(Some(document)) => document,
        Ok(None) => return State::NeverStarted,
        Err(_) => return State::Incomplete,
    };
    let is_present = |witness: &Node| {
        let path = paths.directory.join(witness.as_str().unwrap_or_default());
        !fs::symlink_metadata(path).is_err_and(|error| is_absent(&error))
    };
    let witnesses = document.root.get("witnesses").and_then(Node::as_array);
    let is_complete = witnesses.is_some_and(|witnesses| witnesses.iter().all(is_present))
        && paths.directory.is_dir()
        // Meanwhile the space may have been deleted, and the witnesses made by an unfinished run.
        && read().is_ok_and(|again| again.is_some_and(|again| again.text == document.text));
    if is_complete { State::Complete } else { State::Incomplete }
}

fn write_state(paths: &SpacePaths, witnesses: Option<Vec<Node>>) -> Result<()> {
    let mut state = Table::default();
    state.insert("format", Value::Integer(1).into());
    state.insert("run", directory::unique_suffix().as_str().into());
    if let Some(witnesses) = witnesses {
        state.insert("witnesses", Value::Array(witnesses).into());
    }
    let path = paths.fill_state();
    draft::write_unsynced(&path, &render::document(&state)).cannot("write", &path).map_err(Error::in_depot)
}

/// Paths beneath `root`, nearest the top first, without the top-level names in `earlier`.
///
/// Files are preferred, since a cleaner of old files leaves the directories standing.
fn witnesses(root: &Path, earlier: &HashSet<OsString>) -> Vec<Node> {
    let mut found = Vec::new();
    let mut pending = VecDeque::from([String::new()]);
    while found.len() < MAX_WITNESSES
        && let Some(parent) = pending.pop_front()
    {
        let mut is_leaf = !parent.is_empty();
        for entry in fs::read_dir(root.join(&parent)).into_iter().flatten().flatten() {
            let name = entry.file_name();
            let Some(name) = name.to_str().filter(|_| !parent.is_empty() || !earlier.contains(&name)) else {
                continue;
            };
            is_leaf = false;
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                pending.push_back(format!("{parent}{name}/"));
            } else if found.len() < MAX_WITNESSES {
                found.push(format!("{parent}{name}").as_str().into());
            }
        }
        if is_leaf {
            found.push(parent.as_str().into());
        }
    }
    found
}
