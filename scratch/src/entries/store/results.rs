//! Removing the files of an entry's earlier and unfinished fills, once nobody holds them.

use std::fs;
use std::path::Path;

use super::head::Header;
use crate::Result;
use crate::context::layout::entries::{EntryId, EntryPaths};
use crate::error::IoContext;
use crate::fs::lease::Vacancy;
use crate::fs::{directory, remove};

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
    let is_current = |generation| -> Result<bool> {
        Ok(Header::peek(&paths.head(id))?.is_some_and(|(header, _)| header.generation == generation))
    };
    for file in directory::entries(results).cannot("list", results)? {
        let name = file.file_name().into_string().unwrap_or_default();
        if remove::is_trash(&name) {
            remove::tree(&file.path())?;
        } else if let Some(generation) = EntryPaths::generation_named(&name)
            && !is_current(generation)?
            && let Some(vacancy) = Vacancy::claim(&paths.result_lease(id, generation))?
            // Its maker holds it until it is published, so from here on the answer cannot change to yes.
            && !is_current(generation)?
        {
            let trash = remove::move_to_trash(&paths.result(id, generation))?;
            drop(vacancy);
            trash.map_or(Ok(()), |trash| remove::tree(&trash))?;
        }
    }
    Ok(())
}
