//! Filling a space in place, once. The space is then the program's to change.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::ops::ControlFlow::Continue;
use std::path::Path;
use std::time::SystemTime;

use super::journal::{self, Journal};
use super::{earlier, written};
use crate::context::layout::{ASIDE_PREFIX, SpacePaths, is_ours_in_space};
use crate::error::{IoContext, tolerate};
use crate::fs::lock::{FileLock, Lock};
use crate::fs::{directory, imp, remove, watch};
use crate::spaces::ownership;
use crate::store::fill;
use crate::store::list::{FileList, Finding, Kind, beneath, parent_of};
use crate::{Error, ErrorKind, Result};

/// A list of more paths is worth writing again with its folders' new times, to spare later calls its reading.
const MANY_PATHS: usize = 256;

/// The sole right to fill a space. Dropped unfinished, it moves aside what has appeared.
pub(in crate::spaces) struct Attempt<'a> {
    paths: &'a SpacePaths,
    /// What was there at the start. `None` once the fill has succeeded.
    before: Option<FileList>,
    /// The journal as this attempt wrote it.
    begun: Option<Vec<u8>>,
    folder: Folder,
    _lock: Lock,
}

impl<'a> Attempt<'a> {
    /// Waits for its turn. `None` if the space is filled.
    pub(in crate::spaces) fn begin(paths: &'a SpacePaths) -> Result<Option<Self>> {
        let look = || match is_filled(paths)? {
            false if paths.is_callers => {
                Err(Error::new(ErrorKind::InvalidKey, NOT_IN_A_CHOSEN_DIRECTORY).at(&paths.directory))
            }
            is_filled => Ok(is_filled.then_some(())),
        };
        let Continue(lock) = fill::claim(&paths.fill_lock(), &paths.directory, &look)? else {
            return Ok(None);
        };
        ownership::create(paths)?;
        let mut own_folders = HashSet::new();
        match decode(paths, journal::read(paths)?.as_deref())? {
            Journal::Blank => {}
            Journal::Begun(before) => move_aside(paths, &before).map_err(Error::in_depot)?,
            Journal::Filled(made) => own_folders = remove_own(paths, made).map_err(Error::in_depot)?,
        }
        written::forget_missing(paths);
        let mut before = FileList::of(&paths.directory, is_ours_in_space)?;
        // If the fill trips over one that holds later files, that is moved aside for the next. Behind a link it may be somebody's own.
        before.rows.retain(|row| !own_folders.contains(&row.name) || paths.link().is_some());
        Journal::Begun(FileList { rows: before.rows.clone() }).write(paths)?;
        // After a power cut, half a result must not pass for files that were there before.
        paths.marks.ancestors().take(3).try_for_each(fill::sync_name)?;
        let folder = Folder::watch(&paths.directory, before.rows.len() <= 1);
        Ok(Some(Self { paths, before: Some(before), begun: journal::read(paths)?, folder, _lock: lock }))
    }

    /// The list has what the fill created, what it changed or asked `file_once` for, and the folders of all those.
    pub(in crate::spaces) fn finish(mut self) -> Result<()> {
        let (paths, written) = (self.paths, written::read(self.paths)?);
        if journal::read(paths)? != self.begun || self.folder.went_with_files(&paths.directory) {
            return Err(fill::removed_meanwhile(&paths.directory));
        }
        let before: HashMap<_, _> =
            self.before.iter().flat_map(|it| &it.rows).map(|row| (&row.name, row)).collect();
        let (mut list, mut folders) =
            (FileList::of(&paths.directory, is_ours_in_space)?, HashSet::from([Vec::new()]));
        list.rows.reverse();
        list.rows.retain_mut(|row| {
            let (earlier, is_for_the_fill) = (before.get(&row.name), written.get(&row.name));
            row.is_foreign = earlier.is_some() || is_for_the_fill.is_some();
            let is_listed = match (is_for_the_fill, earlier) {
                (Some(is_for_the_fill), _) => *is_for_the_fill,
                (_, Some(_)) if row.kind == Kind::Folder => folders.contains(&row.name),
                (_, earlier) => {
                    earlier.is_none_or(|it| (it.modified, it.length) != (row.modified, row.length))
                }
            };
            folders.extend(is_listed.then(|| parent_of(&row.name).to_vec()));
            is_listed
        });
        list.rows.reverse();
        fill::seal(&paths.directory, &mut list, &paths.journal())?;
        Journal::Filled(list).write(paths)?;
        self.before = None;
        Ok(())
    }
}

impl Drop for Attempt<'_> {
    fn drop(&mut self) {
        // Failing that, the journal says what it would after a kill. After a removal it may be another fill's.
        if let Some(before) = &self.before
            && journal::read(self.paths).is_ok_and(|now| now.is_none() || now == self.begun)
        {
            tolerate(move_aside(self.paths, before).and_then(|()| Journal::Blank.write(self.paths)));
        }
    }
}

/// The folder in which a fill began. An unpacker makes it again if a cleaner takes it, and so ends without an error.
struct Folder {
    /// Of its identity, only this stays the same through a write under Wine.
    number: Option<u64>,
    /// Kept open so that its number is not given out again, with the time that it has for as long as it stays empty.
    open: Option<(File, Option<SystemTime>)>,
}

impl Folder {
    fn watch(path: &Path, is_empty: bool) -> Self {
        // A write within the same tick would not change a time of now.
        let backdate = |folder: &File| {
            folder.set_modified(SystemTime::now() - watch::COARSE_TICK).ok()?;
            folder.metadata().ok()?.modified().ok()
        };
        let open =
            File::open(path).ok().map(|folder| (is_empty.then(|| backdate(&folder)).flatten(), folder));
        Self {
            number: directory::identity(path).map(|it| it.0),
            open: open.map(|(time, folder)| (folder, time)),
        }
    }

    /// A fill may replace its folder, as long as nothing was ever in it.
    fn went_with_files(&self, path: &Path) -> bool {
        let stayed_empty = |(folder, time): &(File, Option<SystemTime>)| {
            folder.metadata().and_then(|now| now.modified()).is_ok_and(|now| Some(now) == *time)
        };
        directory::identity(path).map(|it| it.0) != self.number
            && !self.open.as_ref().is_some_and(stayed_empty)
    }
}

const NOT_IN_A_CHOSEN_DIRECTORY: &str = "`init_once` cannot tell its files from those of other programs in a directory of \
    `Space::at`; use `entry(…).dir`, which fills a folder of its own, or `file_once`";

fn decode(paths: &SpacePaths, bytes: Option<&[u8]>) -> Result<Journal> {
    bytes.and_then(|bytes| Journal::decode(bytes, paths)).map_or_else(|| earlier::read(paths, bytes), Ok)
}

/// A space stays filled unless some of its files are gone, and none of the rest was changed.
fn is_filled(paths: &SpacePaths) -> Result<bool> {
    if journal::is_filled_and_untouched(paths) {
        return Ok(true);
    }
    let bytes = journal::read(paths)?;
    let Journal::Filled(mut list) = decode(paths, bytes.as_deref())? else { return Ok(false) };
    let findings = list.compare(&paths.directory, &|_, _| false);
    let has_lost = findings.iter().any(|(_, finding, _)| *finding == Finding::Gone);
    let is_changed =
        |(_, finding, _): &(_, Finding, _)| matches!(finding, Finding::Replaced | Finding::Written);
    // Meanwhile the space may have been deleted, and its files made by a fill that is not finished.
    let is_same_fill = || journal::read(paths).map(|now| now == bytes);
    if (has_lost && !list.compare(&paths.directory, &|_, _| true).iter().any(is_changed)) || !is_same_fill()?
    {
        return Ok(false);
    }
    let is_earlier = bytes.as_ref().is_none_or(|bytes| !bytes.starts_with(b"format = 2"));
    if (is_earlier || (list.rows.len() > MANY_PATHS && !has_lost))
        && let Ok(Some(_lock)) = FileLock::try_acquire(&paths.fill_lock())
        && is_same_fill()?
    {
        for (index, _, now) in findings.iter().filter(|(.., now)| now.kind == Kind::Folder && !has_lost) {
            list.rows[*index].retime(now);
        }
        tolerate(Journal::Filled(list).write(paths));
    }
    Ok(true)
}

/// Removes the files that the fill created, none of which has changed, and the folders that this leaves empty.
/// Returns the names of its other folders.
fn remove_own(paths: &SpacePaths, made: FileList) -> Result<HashSet<Vec<u8>>> {
    let (written, mut left) = (written::read(paths)?, HashSet::new());
    for row in made.rows.into_iter().rev().filter(|row| !row.is_foreign && !written.contains_key(&row.name)) {
        let path = beneath(&paths.directory, &row.name);
        // A fill may have write-protected its folders.
        path.parent()
            .into_iter()
            .for_each(|folder| _ = folder.metadata().map(|it| imp::allow_removal(folder, &it)));
        match row.kind {
            Kind::Folder if row.name.is_empty() => {}
            Kind::Folder => left.extend(fs::remove_dir(&path).is_err().then_some(row.name)),
            _ => remove::tree(&path)?,
        }
    }
    Ok(left)
}

/// Nothing tells a fill's files from what else appeared while it ran, or after it was killed. So none is deleted, until
/// the next such folder takes this one's place. In somebody's own folder behind a link, all of them are kept.
fn move_aside(paths: &SpacePaths, before: &FileList) -> Result<()> {
    let (root, written) = (&paths.directory, written::read(paths)?);
    let stays: HashSet<&[u8]> =
        before.rows.iter().map(|row| &row.name).chain(written.keys()).map(|it| &it[..]).collect();
    let stays = |name: &[u8]| name.is_empty() || stays.contains(name);
    let mut appeared = FileList::of(root, is_ours_in_space)?.rows;
    appeared.retain(|row| !stays(&row.name) && stays(parent_of(&row.name)));
    let Some(first) = appeared.first() else { return Ok(()) };
    // Among the drafts it is out of the fill's way and goes with the space. A rename cannot leave a mount.
    let home = if paths.is_elsewhere() { root.clone() } else { paths.drafts() };
    let mut older = directory::entries(&home).cannot("list", &home)?;
    older.retain(|it| {
        paths.link().is_none() && it.file_name().as_encoded_bytes().starts_with(ASIDE_PREFIX.as_bytes())
    });
    let aside = home.join(format!("{ASIDE_PREFIX}{}", directory::unique_suffix()));
    for row in &appeared {
        let [from, to] = [root, &aside].map(|top| beneath(top, &row.name));
        let _ = fs::symlink_metadata(&from).map(|found| imp::allow_removal(&from, &found));
        directory::with_parent(&to, || imp::patiently(|| fs::rename(&from, &to)))
            .or_else(|error| if remove::is_gone(&from) { Ok(()) } else { Err(error) })
            .cannot("move aside", &from)?;
    }
    let example = beneath(root, &first.name);
    log::warn!(
        "a fill did not finish, so what appeared since it began, such as {example:?}, was moved to {aside:?}"
    );
    older.iter().try_for_each(|folder| remove::tree(&folder.path()))
}

/// Runs `read` while nobody is changing the space.
#[cfg(feature = "artifacts")]
pub(in crate::spaces) fn while_at_rest<T>(paths: &SpacePaths, read: impl FnOnce() -> Result<T>) -> Result<T> {
    let space = paths.directory.display();
    let lock = |path| match Lock::acquire(path, &space, None) {
        // The caller holds it, and so knows what is going on.
        Err(error) if error.kind() == ErrorKind::Nested => Ok(None),
        result => result.map(Some).map_err(Error::in_depot),
    };
    let (callers_lock, fill_lock) = (paths.callers_lock(), paths.fill_lock());
    let (_callers, fill) = (lock(&callers_lock)?, lock(&fill_lock)?);
    if fill.is_some() && paths.has_begun_a_fill() && !is_filled(paths)? {
        let message = format!(
            "the space {space} is incomplete: its `init_once` did not finish, or files were removed since; \
             run the program that fills it again"
        );
        return Err(Error::new(ErrorKind::Conflict, message).at(&paths.directory));
    }
    read()
}
