//! Clearing away what an earlier fill left, and nothing else.
//!
//! What a fill is known to have made is removed. What it only may have made is set aside.

use std::fs;
use std::path::Path;
use std::time::{Duration, SystemTime};

use super::journal::{Journal, Paths, Place};
use super::tree::{self, Entry, Names};
use super::{witnesses, written};
use crate::Result;
use crate::context::layout::{ASIDE_PREFIX, SpacePaths};
use crate::error::IoContext;
use crate::fs::{directory, imp, remove};
use crate::usage::{Reading, Record};

/// A space is created just before its record begins.
const COPY_MARGIN: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Made,
    Doubtful,
    Foreign,
}

#[inline]
pub(super) fn clear(paths: &SpacePaths, journal: Option<&Journal>) -> Result<()> {
    let judged = judge(paths, journal)?;
    let written = written::read(paths)?.all;
    let aside = format!("{ASIDE_PREFIX}{}", directory::unique_suffix());
    for (entry, verdict) in judged {
        match verdict {
            _ if written.contains(&entry.name) => {}
            Verdict::Made => remove::tree(&entry.path)?,
            Verdict::Doubtful if !entry.name.starts_with(ASIDE_PREFIX.as_bytes()) => {
                set_aside(paths, &entry.path, &aside)?;
            }
            Verdict::Doubtful | Verdict::Foreign => {}
        }
    }
    Ok(())
}

#[inline]
fn judge(paths: &SpacePaths, journal: Option<&Journal>) -> Result<Vec<(Entry, Verdict)>> {
    let root = &paths.directory;
    let place = Place::of(paths);
    let is_linked = !place.behind_link.is_empty();
    let all = |entries: Vec<Entry>, verdict: &dyn Fn(&Entry) -> Verdict| {
        Ok(entries
            .into_iter()
            .map(|entry| (verdict(&entry), entry))
            .map(|(verdict, entry)| (entry, verdict))
            .collect())
    };
    let top = || tree::walk(root, &|_| false);
    let Some(journal) = journal else {
        return all(top()?, &|_| if is_linked { Verdict::Foreign } else { Verdict::Doubtful });
    };
    let is_same_place = place.behind_link == journal.place.behind_link;
    let witnesses = journal.witnesses.as_deref();
    let has_witness = |entry: &Entry| {
        let beneath = |witness: &&String| {
            witness.as_bytes() == entry.name || witness.as_bytes().starts_with(&entry.prefix())
        };
        witnesses.unwrap_or_default().iter().filter(beneath).cloned().collect::<Vec<String>>()
    };
    // In a copy of a depot, the order of the files' births says nothing.
    let is_a_copy = matches!(Record::read(&paths.record()), Reading::Sound(record) if birth(root) > record.start() + COPY_MARGIN);
    match &journal.paths {
        Paths::Made(made) if is_same_place => {
            let (tops, mut guests) = tree::tops_and_guests(root, made)?;
            // Behind a link is somebody's own folder, where they may have replaced what the fill made.
            let is_doubtful =
                |entry: &Entry| !made.contains(&entry.name) || (is_linked && has_newer(entry, journal.time));
            // The guests leave first. They cannot stay, since the next fill expects their folder to be gone.
            guests.extend(tops);
            all(guests, &|entry| if is_doubtful(entry) { Verdict::Doubtful } else { Verdict::Made })
        }
        // The space was moved behind a link, or another folder took its place.
        Paths::Made(made) => all(tree::tops_and_guests(root, made)?.0, &|entry| {
            let has_come_along =
                has_witness(entry).iter().any(|witness| witnesses::is_present(root, witness));
            if has_come_along { Verdict::Doubtful } else { Verdict::Foreign }
        }),
        Paths::Before(before) if is_same_place => {
            let is_shared = is_linked && holds_others(before, &written::read(paths)?.all);
            let is_certain = place.identity == journal.place.identity && !is_shared;
            all(tree::additions(root, before)?, &|_| {
                if is_certain { Verdict::Made } else { Verdict::Doubtful }
            })
        }
        Paths::Before(_) => Ok(Vec::new()),
        Paths::Unknown if paths.link().is_some_and(|link| birth(link) > journal.time) => Ok(Vec::new()),
        Paths::Unknown => all(top()?, &|entry| {
            let verdict = match witnesses {
                None if birth(&entry.path) >= journal.time => Verdict::Made,
                None if !is_linked && is_a_copy => Verdict::Doubtful,
                Some(_) if !has_witness(entry).is_empty() => Verdict::Made,
                // A full list may have had no room for it.
                Some(all)
                    if all.len() >= witnesses::MAX_FILES
                        && !is_linked
                        && birth(&entry.path) <= journal.time =>
                {
                    Verdict::Doubtful
                }
                _ => Verdict::Foreign,
            };
            if is_linked && verdict == Verdict::Made { Verdict::Doubtful } else { verdict }
        }),
    }
}

#[inline]
fn holds_others(before: &Names, written: &Names) -> bool {
    before.iter().any(|name| !written.contains(name))
}

#[inline]
fn birth(path: &Path) -> SystemTime {
    let metadata = fs::symlink_metadata(path);
    metadata.and_then(|found| found.created().or_else(|_| found.modified())).unwrap_or(SystemTime::UNIX_EPOCH)
}

#[inline]
fn has_newer(entry: &Entry, time: SystemTime) -> bool {
    // The journal keeps whole milliseconds.
    let is_newer = |entry: &Entry| birth(&entry.path) > time + Duration::from_millis(1);
    is_newer(entry)
        || (entry.is_directory
            && tree::walk(&entry.path, &|_| true).map_or(true, |all| all.iter().any(is_newer)))
}

/// Among the drafts it is out of the fill's way and goes with the space. Nothing leaves a linked folder.
#[inline]
fn set_aside(paths: &SpacePaths, path: &Path, aside: &str) -> Result<()> {
    let relative = path.strip_prefix(&paths.directory).unwrap_or(path);
    let home = if paths.is_elsewhere() { paths.directory.clone() } else { paths.drafts() };
    let destination = home.join(aside).join(relative);
    directory::with_parent(&destination, || match imp::patiently(|| fs::rename(path, &destination)) {
        Err(_) if fs::symlink_metadata(path).is_err() => Ok(()),
        result => result,
    })
    .cannot("set aside", path)?;
    log::warn!(
        "{} is in the way of a new fill, and may not be an earlier one's, so it was moved to {}; \
         remove it there if it is not yours",
        path.display(),
        destination.display()
    );
    Ok(())
}
