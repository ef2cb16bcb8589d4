//! What the releases up to 0.2 noted of a fill, as today's journal.
//!
//! Both their `fill.toml` and their journal's header have `witnesses` once the fill has succeeded: some of its paths.
//! After that header come the paths that it `made`, or that were there `before` it, each after a 0 byte.

use std::collections::HashSet;
use std::time::Duration;

use super::journal::Journal;
use crate::context::layout::{SpacePaths, is_ours_in_space};
use crate::store::list::{FileList, Kind, Row, nanoseconds, parent_of};
use crate::usage::{Section, strings_in};
use crate::{Error, ErrorKind, Result};

/// Where the end of a fill is known only from a file's time, a copy of the depot may have moved that.
const COPY_MARGIN: Duration = Duration::from_secs(2);

/// `journal` is one that is not of today's format, if there is any.
pub(super) fn read(paths: &SpacePaths, journal: Option<&[u8]>) -> Result<Journal> {
    let state = paths.earlier_fill_state();
    let Some(bytes) = journal.map(Vec::from).or_else(|| std::fs::read(&state).ok()) else {
        return Ok(Journal::Blank);
    };
    let mut parts = bytes.split(|byte| *byte == 0);
    let header = Section(String::from_utf8_lossy(parts.next().unwrap_or_default()).into_owned());
    let mut names = HashSet::<&[u8]>::from_iter(parts);
    if header.number("format") > Some(2) {
        let message = format!(
            "cannot fill {}: a later release of scratch-spaces keeps its state, in a format that this one does not \
             know; let that program fill it, or delete the space",
            paths.directory.display()
        );
        return Err(Error::new(ErrorKind::Conflict, message).at(&paths.directory));
    }
    let kind = header.text("paths").filter(|kind| kind != "unknown");
    let time = header.time("time").or_else(|| state.metadata().ok()?.modified().ok());
    let time = time.map_or(0, nanoseconds);
    let mut now = FileList::of(&paths.directory, is_ours_in_space)?;
    let Some(witnesses) = header.value("witnesses").filter(|list| list.trim_end().ends_with(']')) else {
        // Behind a link is somebody's own folder, of which an unfinished fill proves nothing.
        now.rows.retain(|row| match kind.as_deref() {
            _ if paths.link().is_some() => true,
            Some("made") => !names.contains(&row.name[..]),
            Some(_) => names.contains(&row.name[..]),
            None => row.modified < time,
        });
        return Ok(Journal::Begun(now));
    };
    // Their journal keeps whole milliseconds.
    let ended = time + if kind.is_some() { Duration::from_millis(1) } else { COPY_MARGIN }.as_nanos() as u64;
    let witnesses = Vec::from_iter(strings_in(witnesses).filter(|name| name != "."));
    names.extend(witnesses.iter().map(String::as_bytes));
    let folders = HashSet::<&[u8]>::from_iter(names.iter().map(|name| parent_of(name)));
    now.rows.retain(|row| names.contains(&row.name[..]) || folders.contains(&row.name[..]));
    for row in &mut now.rows {
        row.is_foreign = !names.remove(&row.name[..]) && (kind.is_some() || row.name.is_empty());
        // No file has these times, so it counts as changed, and each folder is looked into.
        row.modified = if row.modified > ended { 1 } else { row.modified };
        row.changed = if row.kind == Kind::Folder { 1 } else { 0 };
    }
    now.rows.extend(names.into_iter().map(|gone| Row { name: gone.to_vec(), ..Row::default() }));
    Ok(Journal::Filled(now))
}
