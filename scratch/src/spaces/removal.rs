//! Removing spaces: first a rename, so that nobody sees half of one, then the slow part.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use scratch_manifest::key::Key;
use uuid::Uuid;

use super::scan::{self, Found};
use super::{links, ownership};
use crate::context::layout::entries::EntryPaths;
use crate::context::layout::{self, SpacePaths, SpacesRoot};
use crate::error::IoContext;
use crate::fs::lease::{self, Lease, Vacancy};
use crate::fs::lock::Lock;
use crate::fs::{directory, remove};
use crate::{Error, ErrorKind, Result};

/// Whether any process holds the space. Nothing is created.
pub(crate) fn is_held(paths: &SpacePaths) -> Result<bool> {
    Ok(lease::is_held(&paths.lease())? || lease::is_anchored(&paths.marks))
}

/// `None` if any process holds the space.
fn claim_vacancy(paths: &SpacePaths) -> Result<Option<Vacancy>> {
    Ok(Vacancy::try_acquire(&paths.lease())?.filter(|_| !lease::is_anchored(&paths.marks)))
}

/// Removes a space if nobody holds it and it then `is_due`, and says whether it did.
pub(crate) fn unless_held(
    paths: &SpacePaths,
    is_due: &dyn Fn() -> bool,
    deadline: Option<Instant>,
) -> Result<bool> {
    let Some(vacancy) = claim_vacancy(paths)?.filter(|_| is_due()) else { return Ok(false) };
    retire(paths, vacancy)?.map(|trash| remove::tree_until(&trash, deadline)).transpose()?;
    paths.directory.parent().into_iter().for_each(remove_if_empty);
    Ok(true)
}

/// Takes away a space that nobody holds, with its books, and returns the trash to remove.
fn retire(paths: &SpacePaths, vacancy: Vacancy) -> Result<Option<PathBuf>> {
    let trash = detach(paths)?;
    remove::tree(&paths.drafts())?;
    remove_files(&paths.books, |name| {
        name == "record.toml" || name.ends_with(".lock") || name.ends_with(".draft")
    })?;
    drop(vacancy);
    remove_if_empty(&paths.books);
    paths.books.parent().into_iter().for_each(remove_if_empty);
    Ok(trash)
}

/// Takes away the books of a space that is no longer there, unless someone holds them.
pub(crate) fn sweep_remains(paths: &SpacePaths) -> Result<()> {
    match claim_vacancy(paths)? {
        Some(vacancy) if !exists(paths) => retire(paths, vacancy).map(drop),
        _ => Ok(()),
    }
}

/// Deletes a space whether or not it is in use. Its users get a new, empty one when they ask again.
pub(crate) fn delete(root: &SpacesRoot, namespace: Uuid, key: &Key, timeout: Duration) -> Result<()> {
    let paths = root.space(namespace, key);
    if !exists(&paths) && !paths.books.exists() && !paths.marks.exists() {
        return Ok(());
    }
    if exists(&paths) && !ownership::is_ours(&paths) {
        return Err(Error::new(ErrorKind::Conflict, not_ours(&paths)).at(&paths.directory));
    }
    if scan::is_linked(root, namespace) && exists(&paths) {
        let message = format!(
            "cannot remove {}: its parent is a link, and removal never follows one; remove it by hand",
            paths.directory.display()
        );
        return Err(Error::new(ErrorKind::Io, message).at(&paths.directory));
    }
    let trash = match claim_vacancy(&paths) {
        Ok(Some(vacancy)) => retire(&paths, vacancy),
        Ok(None) => detach_in_use(&paths, timeout),
        // Where nothing can be locked, no `init_once` can be running either.
        Err(_) => detach(&paths),
    };
    let removed = trash.map_err(Error::in_depot)?.map_or(Ok(()), |trash| remove::tree(&trash));
    paths.directory.parent().into_iter().for_each(remove_if_empty);
    removed
}

/// Deletes every space of a namespace, going on past failures and returning the first.
pub(crate) fn clear(root: &SpacesRoot, namespace: Uuid, timeout: Duration) -> Result<()> {
    if scan::is_linked(root, namespace) && !root.is_moved {
        remove::tree(&layout::namespace_directory(&root.spaces, namespace))?;
    }
    let found = scan::namespace(root, namespace)?;
    let trash =
        found.trash.iter().filter(|_| !scan::is_linked(root, namespace)).map(|trash| remove::tree(trash));
    let spaces = found.keys.iter().map(|(key, found)| match found {
        Found::Foreign => {
            log::warn!("{}", not_ours(&root.space(namespace, key)));
            Ok(())
        }
        _ => delete(root, namespace, key, timeout),
    });
    trash.chain(spaces).fold(Ok(()), Result::and)
}

fn not_ours(paths: &SpacePaths) -> String {
    format!(
        "{} was left alone: nothing shows that it was ever opened as a space; if it is yours, remove it by hand",
        paths.directory.display()
    )
}

/// Waits for a running `init_once`, which would otherwise finish in a new directory and call
/// its half of the work complete.
fn detach_in_use(paths: &SpacePaths, timeout: Duration) -> Result<Option<PathBuf>> {
    // Without this, a collection could take the lock's file away, and a fill begin beside us.
    let _lease = Lease::acquire(&paths.lease())?;
    let _lock = Lock::acquire(&paths.fill_lock(), &paths.directory.display(), Some(timeout))?;
    detach(paths)
}

/// In this order, a kill in between leaves a journal whose files are gone, which is true.
fn detach(paths: &SpacePaths) -> Result<Option<PathBuf>> {
    let trash = if exists(paths) { remove::move_to_trash(&paths.directory)? } else { None };
    if let Some(trash) = trash.as_ref().filter(|trash| !trash.is_symlink()) {
        links::remove_dangling(&EntryPaths::in_space(trash).links(), &paths.directory);
    }
    remove_files(&paths.books, |name| name == "fill.toml")?;
    remove_files(&paths.written_files(), |name| Key::file_name(name).is_ok())?;
    remove_if_empty(&paths.written_files());
    remove_files(&paths.marks, |name| name == "journal" || name == "journal.draft")?;
    paths.marks.ancestors().take(3).for_each(remove_if_empty);
    Ok(trash)
}

/// Removes the plain files of `directory` that have one of our names. Nothing goes through a link.
fn remove_files(directory: &Path, is_ours: fn(&str) -> bool) -> Result<()> {
    if directory.ancestors().take(2).any(Path::is_symlink) {
        return Ok(());
    }
    for entry in directory::entries(directory).cannot("list", directory)? {
        if entry.file_name().to_str().is_some_and(is_ours)
            && entry.file_type().is_ok_and(|kind| !kind.is_dir())
        {
            remove::tree(&entry.path())?;
        }
    }
    Ok(())
}

/// A plain file under a space's name is not ours, and does not count.
fn exists(paths: &SpacePaths) -> bool {
    match fs::symlink_metadata(&paths.directory) {
        Ok(metadata) => metadata.is_dir() || metadata.is_symlink(),
        Err(error) => !scratch_manifest::is_absent(&error),
    }
}

/// Whoever is creating something in it at this moment starts over.
fn remove_if_empty(directory: &Path) {
    let _ = fs::remove_dir(directory);
}
