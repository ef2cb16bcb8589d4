//! Removing trees: links are never followed, and read-only entries go too.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Instant;

use scratch_manifest::is_absent;

use super::{directory, imp};
use crate::Result;
use crate::error::IoContext;

/// The start of the name of whatever is on its way out. No key can start so.
const TRASH_PREFIX: &str = ".trash-";
/// Taken whatever the deadline, so that a slow disk still gets somewhere.
const MIN_STEPS: usize = 16;

/// Renames `path` to a name beside it that marks it as trash, so that nobody sees half of it.
/// `None` if there is no such entry.
pub(crate) fn move_to_trash(path: &Path) -> Result<Option<PathBuf>> {
    let trash = path.with_file_name(format!("{TRASH_PREFIX}{}", directory::unique_suffix()));
    match imp::patiently(|| fs::rename(path, &trash)) {
        // A read-only file system refuses before it looks.
        Err(error) if is_absent(&error) || fs::symlink_metadata(path).is_err_and(|e| is_absent(&e)) => {
            Ok(None)
        }
        result => result.map(|()| Some(trash)).cannot("remove", path),
    }
}

/// Whether [`move_to_trash`] made this name.
pub(crate) fn is_trash(name: &str) -> bool {
    name.strip_prefix(TRASH_PREFIX)
        .is_some_and(|id| id.len() == 16 && id.bytes().all(|b| b.is_ascii_hexdigit()))
}

/// Removes a file, link or tree. Absent is fine.
pub(crate) fn tree(path: &Path) -> Result<()> {
    tree_until(path, None).map(drop)
}

/// Removes as much as time allows, and says whether that was everything.
pub(crate) fn tree_until(path: &Path, deadline: Option<Instant>) -> Result<bool> {
    // The standard library's walk is the faster one, but it cannot pause or lift a read-only mode.
    if deadline.is_none() && fs::remove_dir_all(path).is_ok() {
        return Ok(true);
    }
    let mut first_failure = Ok(());
    let mut pending = vec![Step::Enter(path.to_owned())];
    let mut steps = 0;
    while let Some(step) = pending.pop() {
        steps += 1;
        if steps > MIN_STEPS && deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Ok(false);
        }
        let (Step::Enter(current) | Step::Continue(current, _)) = &step;
        let current = current.clone();
        match step.take(&mut pending) {
            Err(error) if !is_absent(&error) => {
                first_failure = first_failure.and(Err(error).cannot("remove", &current))
            }
            _ => {}
        }
    }
    // What is left may only lie deeper than a path can name, which the standard library can reach.
    // Or the failure came from another process removing the same tree, and nothing is left.
    let is_gone = || {
        imp::patiently(|| fs::remove_dir_all(path)).is_ok()
            || fs::symlink_metadata(path).is_err_and(|error| is_absent(&error))
    };
    first_failure.or_else(|failure| if is_gone() { Ok(()) } else { Err(failure) }).map(|()| true)
}

enum Step {
    Enter(PathBuf),
    Continue(PathBuf, Box<fs::ReadDir>),
}

impl Step {
    fn take(self, pending: &mut Vec<Self>) -> io::Result<()> {
        match self {
            Self::Enter(path) => {
                let metadata = imp::patiently(|| fs::symlink_metadata(&path))?;
                imp::allow_removal(&path, &metadata);
                if !metadata.is_dir() {
                    return imp::unlink(&path);
                }
                let entries = Box::new(imp::patiently(|| fs::read_dir(&path))?);
                pending.push(Self::Continue(path, entries));
            }
            Self::Continue(path, mut entries) => match entries.next().transpose()? {
                Some(entry) => pending.extend([Self::Continue(path, entries), Self::Enter(entry.path())]),
                None => {
                    drop(entries);
                    imp::patiently(|| fs::remove_dir(&path))?;
                }
            },
        }
        Ok(())
    }
}
