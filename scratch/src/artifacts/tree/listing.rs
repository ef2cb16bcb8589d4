//! What is in a tree, in git's order.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use crate::archive::names::{GIT_DIRECTORY, relative};
use crate::error::IoContext;
use crate::store::list::beneath;
use crate::{Error, Result};

/// A file or a symbolic link.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Leaf {
    /// From the root, with `/` between names.
    pub(crate) path: Vec<u8>,
    pub(crate) is_link: bool,
}

#[derive(Default)]
pub(crate) struct TreeListing {
    pub(crate) root: PathBuf,
    /// Sorted by whole path. That is git's order, in which a directory's name ends in `/`.
    pub(crate) leaves: Vec<Leaf>,
    /// Parents first, empty ones included.
    pub(crate) directories: Vec<Vec<u8>>,
    pub(crate) ignored: Vec<PathBuf>,
}

impl TreeListing {
    /// Follows no link but `root` itself.
    pub(crate) fn of(root: &Path) -> Result<Self> {
        Self::of_some(root, &|_| true)
    }

    /// Takes only the names at the top that `is_kept` accepts.
    pub(crate) fn of_some(root: &Path, is_kept: &dyn Fn(&[u8]) -> bool) -> Result<Self> {
        let mut listing = Self { root: root.to_owned(), ..Self::default() };
        let is_wanted =
            |entry: &DirEntry| entry.depth() != 1 || is_kept(entry.file_name().as_encoded_bytes());
        let mut walk = WalkDir::new(root).into_iter().filter_entry(is_wanted);
        while let Some(entry) = walk.next() {
            let entry = entry.map_err(|error| unlisted(error, root))?;
            let (kind, refuse) =
                (entry.file_type(), |cause| Error::io("make an artifact of", entry.path(), cause));
            let path = relative(root, entry.path()).map_err(refuse)?;
            if path.is_empty() {
                // walkdir takes a file for a tree of one.
                fs::read_dir(root).cannot("list", root)?;
            } else if entry.file_name().as_encoded_bytes() == GIT_DIRECTORY {
                listing.ignored.push(entry.into_path());
                kind.is_dir().then(|| walk.skip_current_dir());
            } else if kind.is_dir() {
                listing.directories.push(path);
            } else if kind.is_file() || kind.is_symlink() {
                listing.leaves.push(Leaf { path, is_link: kind.is_symlink() });
            } else {
                return Err(refuse(io::Error::other("it is a pipe, socket or device; remove it")));
            }
        }
        listing.leaves.sort_unstable();
        Ok(listing)
    }

    pub(crate) fn path_of(&self, leaf: &Leaf) -> PathBuf {
        beneath(&self.root, &leaf.path)
    }

    pub(super) fn warn_of_ignored(&self) {
        for path in self.ignored.iter().filter_map(|path| path.strip_prefix(&self.root).ok()) {
            log::warn!("{path:?} is left out of the artifact, because git's tree hash does not cover it");
        }
    }
}

fn unlisted(error: walkdir::Error, root: &Path) -> Error {
    let path = error.path().unwrap_or(root).to_owned();
    Error::io("list", &path, error.into_io_error().unwrap_or(io::ErrorKind::Other.into()))
}
