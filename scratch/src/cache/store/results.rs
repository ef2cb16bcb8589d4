//! Removing the files of an entry's earlier and unfinished fills, once nobody holds them.

use std::fs;
use std::path::{Path, PathBuf};

use super::head::Header;
use super::turn::Turn;
use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::error::IoContext;
use crate::fs::lease::Vacancy;
use crate::fs::lock::FileLock;
use crate::fs::{directory, imp, remove};
use crate::spaces::links;
use crate::{Error, Result};

/// It is tidying, whose failure costs nothing but a later try.
pub(crate) fn sweep(paths: &EntryPaths, id: EntryId) {
    let results = paths.beside(id, EntryPaths::RESULTS);
    if let Err(error) = sweep_in(&results, paths, id) {
        log::debug!("an old result stays for now: {error}");
    }
    let _ = fs::remove_dir(results);
}

fn sweep_in(results: &Path, paths: &EntryPaths, id: EntryId) -> Result<()> {
    if !fs::symlink_metadata(results).is_ok_and(|found| found.is_dir()) || paths.directory.is_symlink() {
        return Ok(());
    }
    let current =
        || -> Result<Option<Header>> { Ok(Header::peek(&paths.head(id))?.map(|(header, _)| header)) };
    let is_current = |generation| {
        Ok::<_, Error>(current()?.is_some_and(|it| it.generation == generation && it.has_files()))
    };
    for file in directory::entries(results).cannot("list", results)? {
        let name = file.file_name().into_string().unwrap_or_default();
        match EntryPaths::generation_named(&name) {
            None if remove::is_trash(&name) => remove::tree(&file.path())?,
            Some((_, EntryPaths::LOCK)) => drop(FileLock::try_acquire(&file.path())?),
            Some((generation, EntryPaths::FAILED))
                if current()?.is_none_or(|it| it.generation != generation) =>
            {
                remove::tree(&file.path())?;
            }
            None | Some((_, EntryPaths::FAILED)) => {}
            Some((generation, _)) => {
                if !is_current(generation)?
                    && let Some(vacancy) = Vacancy::claim(&paths.of_fill(id, generation, EntryPaths::LEASE))?
                    // Its maker holds it until it is published, so from here on the answer cannot change to yes.
                    && !is_current(generation)?
                {
                    let trash = remove::move_to_trash(&paths.of_fill(id, generation, ""))?;
                    let _ = imp::unlink(&paths.of_fill(id, generation, EntryPaths::DRAFT));
                    drop(vacancy);
                    links::remove_dangling(&paths.links_to(id), results);
                    trash.map_or(Ok(()), |trash| remove::tree(&trash))?;
                }
            }
        }
    }
    Ok(())
}

fn note_of(paths: &EntryPaths, id: EntryId) -> PathBuf {
    paths.unfinished().join(format!("{:032x}", id.0))
}

pub(super) fn note_unfinished(paths: &EntryPaths, id: EntryId) {
    let _ = directory::open(&note_of(paths, id), imp::private_file().append(true).create(true));
}

pub(super) fn note_finished(paths: &EntryPaths, id: EntryId) {
    let _ = imp::unlink(&note_of(paths, id));
}

/// Removes what killed fills of files have left, whatever their keys.
pub(crate) fn sweep_unfinished(paths: &EntryPaths) {
    for note in directory::entries(&paths.unfinished()).unwrap_or_default() {
        if let Some((id, "")) = note.file_name().to_str().and_then(EntryId::in_name)
            && !Turn::is_taken_here(paths, id)
        {
            tidy(paths, id);
        }
    }
}

/// Removes what a killed fill of one entry has left, unless another is running.
pub(crate) fn tidy(paths: &EntryPaths, id: EntryId) {
    if let Ok(Some(_lock)) = FileLock::try_acquire(&Turn::path(paths, id, 0)) {
        let _ = imp::unlink(&paths.beside(id, EntryPaths::DRAFT));
        note_finished(paths, id);
    }
    sweep(paths, id);
}
