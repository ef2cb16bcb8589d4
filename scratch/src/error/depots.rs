//! The directories that are depots of this process, for the advice in errors.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, Weak};

/// Holds all that the library keeps in a directory of the caller's.
pub(crate) const BOOKS_INSIDE: &str = ".scratch-v1";

static KNOWN: Mutex<Vec<Weak<Path>>> = Mutex::new(Vec::new());

/// Counts `directory` as a depot for as long as the result lives.
pub(crate) fn register(directory: PathBuf) -> Arc<Path> {
    let directory = Arc::from(directory);
    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    known.retain(|depot| depot.strong_count() > 0);
    known.push(Arc::downgrade(&directory));
    directory
}

/// Whether `path` lies in the books of a directory of the caller's, which is no depot.
pub(super) fn is_in_callers_directory(path: &Path) -> bool {
    path.iter().any(|name| name == BOOKS_INSIDE)
}

/// The depot in one of whose own folders `path` lies.
#[cfg(unix)]
pub(super) fn containing(path: &Path) -> Option<Arc<Path>> {
    const FOLDERS: [&str; 4] = ["scratchspaces", "bookkeeping-v1", "preferences", "artifacts"];
    let known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    let holds_path = |depot: &Arc<Path>| FOLDERS.iter().any(|folder| path.starts_with(depot.join(folder)));
    known.iter().filter_map(Weak::upgrade).find(holds_path)
}
