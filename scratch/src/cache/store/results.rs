//! Removing the files of an entry's earlier and unfinished fills, once nobody holds them.

use std::path::Path;

use super::{EntryId, EntryPaths, FillLock, Header};
use crate::Result;
use crate::error::IoContext;
use crate::fs::lease::Vacancy;
use crate::fs::lock::FileLock;
use crate::fs::{directory, imp, remove};
use crate::spaces::links;

/// It is tidying, whose failure costs nothing but a later try.
pub(super) fn sweep(paths: &EntryPaths, id: EntryId) {
    let results = paths.beside(id, EntryPaths::RESULTS);
    if results.symlink_metadata().is_ok_and(|found| found.is_dir()) && !paths.directory.is_symlink() {
        sweep_in(&results, paths, id)
            .unwrap_or_else(|error| log::debug!("an old result stays for now: {error}"));
        let _ = std::fs::remove_dir(results);
    }
}

fn sweep_in(results: &Path, paths: &EntryPaths, id: EntryId) -> Result<()> {
    let current = |wanted| Header::current(paths, id).map(|it| it.filter(|it| it.generation == wanted));
    let is_in_use = |generation| current(generation).map(|it| it.is_some_and(|it| it.has_files()));
    for file in directory::entries(results).cannot("list", results)? {
        let name = file.file_name().into_string().unwrap_or_default();
        match EntryPaths::generation_named(&name) {
            None if remove::is_trash(&name) => remove::tree(&file.path())?,
            Some((_, EntryPaths::LOCK)) => drop(FileLock::try_acquire(&file.path())?),
            Some((of, EntryPaths::FAILED)) if current(of)?.is_none() => remove::tree(&file.path())?,
            None | Some((_, EntryPaths::FAILED)) => {}
            Some((generation, _)) => {
                if !is_in_use(generation)?
                    && let Some(vacancy) = Vacancy::try_acquire(&paths.of_fill(id, generation, EntryPaths::LEASE))?
                    // Its maker holds it until it is published, so from here on the answer cannot change to yes.
                    && !is_in_use(generation)?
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

/// Removes what killed fills of files have left, whatever their keys.
pub(crate) fn sweep_unfinished(paths: &EntryPaths) {
    let notes = directory::entries(&paths.unfinished()).unwrap_or_default();
    let ids = notes.iter().filter_map(|note| Some(EntryId::in_name(note.file_name().to_str()?)?.0));
    ids.filter(|id| !FillLock::is_taken_here(paths, *id)).for_each(|id| tidy(paths, id));
}

/// Removes what a killed fill of one entry has left, unless another is running.
pub(crate) fn tidy(paths: &EntryPaths, id: EntryId) {
    if let Ok(Some(_lock)) = FileLock::try_acquire(&paths.lock(id)) {
        let _ = imp::unlink(&paths.beside(id, EntryPaths::DRAFT));
        let _ = imp::unlink(&paths.unfinished_note(id));
    }
    sweep(paths, id);
}
