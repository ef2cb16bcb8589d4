//! Clearing away what an earlier fill left, and nothing else.
//!
//! What a fill is known to have made is removed. What it only may have made is set aside.

use std::fs;
use std::path::Path;
use std::time::{Duration, SystemTime};

use super::journal::{Journal, Location, Paths};
use super::tree::{self, Names, Walked};
use super::{witnesses, written};
use crate::Result;
use crate::context::layout::{ASIDE_PREFIX, SpacePaths};
use crate::error::IoContext;
use crate::fs::{directory, imp, remove};
use crate::usage::{Reading, Record};

/// A space is created just before its record begins.
const COPY_MARGIN: Duration = Duration::from_secs(2);
const MAX_UNCLAIMED_BYTES: u64 = 16 << 20;
const BLOCK_BYTES: u64 = 4096;

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Made,
    /// It appeared since a fill began that was killed: most likely the fill's, but the program may have gone on.
    Unclaimed,
    Doubtful,
    Foreign,
}

#[inline]
pub(super) fn clear(paths: &SpacePaths, journal: Option<&Journal>) -> Result<()> {
    let judged = judge(paths, journal)?;
    let written = written::read(paths)?.all;
    // Among the drafts it is out of the fill's way and goes with the space. Nothing leaves a linked folder.
    let home = if paths.is_elsewhere() { paths.directory.clone() } else { paths.drafts() };
    let aside = home.join(format!("{ASIDE_PREFIX}{}", directory::unique_suffix()));
    let mut unclaimed = Vec::new();
    for (entry, verdict) in judged {
        match verdict {
            _ if written.contains(&entry.name) => {}
            Verdict::Made => remove::tree(&entry.path)?,
            _ if entry.name.starts_with(ASIDE_PREFIX.as_bytes()) => {}
            Verdict::Unclaimed => unclaimed.push(entry),
            Verdict::Doubtful => {
                set_aside(&paths.directory, &entry.path, &aside)?;
                log::warn!(
                    "{} is in the way of a new fill, and may not be an earlier one's, so it was moved to {}; \
                     remove it there if it is not yours",
                    entry.path.display(),
                    aside.join(entry.path.strip_prefix(&paths.directory).unwrap_or(&entry.path)).display()
                );
            }
            Verdict::Foreign => {}
        }
    }
    clear_unclaimed(&paths.directory, unclaimed, &aside)
}

/// Sets the newest files aside, since what the program wrote after the kill is among those. Keeping all
/// would fill the disk with each killed download.
#[inline]
fn clear_unclaimed(root: &Path, tops: Vec<Walked>, aside: &Path) -> Result<()> {
    let mut files = Vec::new();
    for top in &tops {
        let beneath = if top.is_directory { tree::walk(&top.path, &|_| true)? } else { Vec::new() };
        for found in beneath.iter().chain([top]).filter(|found| !found.is_directory) {
            let Ok(metadata) = fs::symlink_metadata(&found.path) else { continue };
            files.push((metadata.modified().ok(), metadata.len().max(BLOCK_BYTES), found.path.clone()));
        }
    }
    scratch_manifest::sort_by(&mut files, Ord::cmp);
    let (mut room, mut kept) = (MAX_UNCLAIMED_BYTES, 0);
    for (_, bytes, path) in files.iter().rev() {
        if *bytes <= room {
            set_aside(root, path, aside)?;
            (room, kept) = (room - bytes, kept + 1);
            log::info!("moved {} to {}", path.display(), aside.display());
        } else {
            log::info!("removing {}, which appeared since a fill began that was killed", path.display());
        }
    }
    if let Some((.., newest)) = files.last() {
        log::warn!(
            "a fill of {} was killed, and the files that appeared since it began, such as {}, are in the way \
             of the next: {kept} moved to {}, {} removed",
            root.display(),
            newest.display(),
            aside.display(),
            files.len() - kept
        );
    }
    tops.iter().try_for_each(|top| remove::tree(&top.path))
}

#[inline]
fn judge(paths: &SpacePaths, journal: Option<&Journal>) -> Result<Vec<(Walked, Verdict)>> {
    let root = &paths.directory;
    let location = Location::of(paths);
    let is_linked = !location.behind_link.is_empty();
    let all = |entries: Vec<Walked>, verdict: &dyn Fn(&Walked) -> Verdict| {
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
    let is_same_location = location.behind_link == journal.location.behind_link;
    let witnesses = journal.witnesses.as_deref();
    let has_witness = |entry: &Walked| {
        let beneath = |witness: &&String| {
            witness.as_bytes() == entry.name || witness.as_bytes().starts_with(&entry.prefix())
        };
        witnesses.unwrap_or_default().iter().filter(beneath).cloned().collect::<Vec<String>>()
    };
    // In a copy of a depot, the order of the files' births says nothing.
    let is_a_copy = matches!(Record::read(&paths.record()), Reading::Sound(record) if birth(root) > record.start() + COPY_MARGIN);
    match &journal.paths {
        Paths::Made(made) if is_same_location => {
            let (tops, mut added) = tree::tops_and_added(root, made)?;
            // Behind a link is somebody's own folder, where they may have replaced what the fill made.
            let is_doubtful =
                |entry: &Walked| !made.contains(&entry.name) || (is_linked && has_newer(entry, journal.time));
            // What was added leaves first. It cannot stay, since the next fill expects its folder to be gone.
            added.extend(tops);
            all(added, &|entry| if is_doubtful(entry) { Verdict::Doubtful } else { Verdict::Made })
        }
        // The space was moved behind a link, or another folder took its place.
        Paths::Made(made) => all(tree::tops_and_added(root, made)?.0, &|entry| {
            let has_come_along =
                has_witness(entry).iter().any(|witness| witnesses::is_present(root, witness));
            if has_come_along { Verdict::Doubtful } else { Verdict::Foreign }
        }),
        Paths::Before(before) if is_same_location => {
            let is_shared = is_linked && holds_others(before, &written::read(paths)?.all);
            let is_only_ours = location.identity == journal.location.identity && !is_shared;
            all(tree::additions(root, before)?, &|_| {
                if is_only_ours { Verdict::Unclaimed } else { Verdict::Doubtful }
            })
        }
        Paths::Before(_) => Ok(Vec::new()),
        Paths::Unknown if paths.link().is_some_and(|link| birth(link) > journal.time) => Ok(Vec::new()),
        Paths::Unknown => all(top()?, &|entry| {
            let verdict = match witnesses {
                None if birth(&entry.path) >= journal.time => Verdict::Unclaimed,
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
            if is_linked && verdict != Verdict::Foreign { Verdict::Doubtful } else { verdict }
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
fn has_newer(entry: &Walked, time: SystemTime) -> bool {
    // The journal keeps whole milliseconds.
    let is_newer = |entry: &Walked| birth(&entry.path) > time + Duration::from_millis(1);
    is_newer(entry)
        || (entry.is_directory
            && tree::walk(&entry.path, &|_| true).map_or(true, |all| all.iter().any(is_newer)))
}

#[inline]
fn set_aside(root: &Path, path: &Path, aside: &Path) -> Result<()> {
    let destination = aside.join(path.strip_prefix(root).unwrap_or(path));
    directory::with_parent(&destination, || match imp::patiently(|| fs::rename(path, &destination)) {
        Err(_) if fs::symlink_metadata(path).is_err() => Ok(()),
        result => result,
    })
    .cannot("set aside", path)
}
