//! Creating, listing and measuring directories.

use std::fs::{self, DirEntry, File, OpenOptions};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::Path;

use scratch_manifest::is_absent;

use super::{imp, modes, walk};

/// How often to start over when a collection removes an empty parent just as it is needed.
pub(crate) const RACE_ATTEMPTS: usize = 100;

/// Creates a directory and its parents. Says whether this call made it.
pub(crate) fn create(path: &Path) -> io::Result<bool> {
    for _ in 0..RACE_ATTEMPTS {
        let Err(error) = imp::patiently(|| imp::private_directory().create(path)) else {
            modes::open_to_group(path, 0o2770);
            return Ok(true);
        };
        match (error.kind(), path.parent()) {
            (io::ErrorKind::NotFound, Some(parent)) => drop(create(parent)?),
            _ if path.is_dir() => return Ok(false),
            // It was there a moment ago, and has been removed since.
            (io::ErrorKind::AlreadyExists, _) if path.symlink_metadata().map_or(true, |it| it.is_dir()) => {}
            (io::ErrorKind::AlreadyExists, _) => {
                let message = format!("{} is not a directory; move it away", path.display());
                return Err(io::Error::new(io::ErrorKind::NotADirectory, message));
            }
            _ => return Err(error),
        }
    }
    imp::private_directory().create(path).map(|()| true)
}

/// Runs `make`, which creates `path`, creating the parent first if that turns out to be missing.
pub(crate) fn with_parent<T>(path: &Path, mut make: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    for _ in 0..RACE_ATTEMPTS {
        match (make(), path.parent()) {
            (Err(error), Some(parent)) if error.kind() == io::ErrorKind::NotFound => create(parent)?,
            (result, _) => return result,
        };
    }
    make()
}

/// Opens a file with `options` that create it, and its parent first if need be.
pub(crate) fn open(path: &Path, options: &OpenOptions) -> io::Result<File> {
    with_parent(path, || imp::patiently(|| options.open(path))).inspect(|_| modes::open_to_group(path, 0o660))
}

/// Tells the directory at `path` from a later one. `None` if none is there.
pub(crate) fn identity(path: &Path) -> Option<imp::Identity> {
    fs::metadata(path).ok().filter(fs::Metadata::is_dir).map(|found| imp::identity(path, &found))
}

/// The entries of a directory. One that does not exist has none.
pub(crate) fn entries(directory: &Path) -> io::Result<Vec<DirEntry>> {
    match imp::list(directory) {
        Err(error) if is_absent(&error) => Ok(Vec::new()),
        result => result,
    }
}

/// The usual block of a file system. What a file really takes is known only once it has reached the disk.
pub(crate) const BLOCK: u64 = 4096;

/// The disk that a file of this length takes.
pub(crate) fn in_blocks(length: u64) -> u64 {
    length.checked_next_multiple_of(BLOCK).unwrap_or(u64::MAX)
}

/// The summed length of the files beneath a directory. Links are not followed, and what cannot
/// be read counts as nothing.
pub(crate) fn size(directory: &Path) -> u64 {
    let files =
        walk::all(directory).flatten().filter(|found| found.depth() > 0 && found.file_type().is_file());
    files.filter_map(|file| file.metadata().ok()).fold(0, |sum, file| sum.saturating_add(file.len()))
}

/// Sixteen random hex digits, for a name that no other thread, process or host picks.
pub(crate) fn unique_suffix() -> String {
    format!("{:016x}", unique_number())
}

pub(crate) fn unique_number() -> u64 {
    RandomState::new().hash_one(std::process::id())
}
