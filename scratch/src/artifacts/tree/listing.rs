//! What is in a tree, in git's order.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use crate::error::IoContext;
use crate::fs::entries;
use crate::{Error, Result};

/// git puts nothing of this name in a tree, so no hash covers it.
pub(crate) const GIT_DIRECTORY: &[u8] = b".git";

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
        listing.add_entries(root, &[])?;
        listing.directories.retain(|name| is_kept(name));
        listing.leaves.retain(|leaf| is_kept(&leaf.path));
        let mut visited = 0;
        while let Some(directory) = listing.directories.get(visited) {
            let (path, prefix) = (beneath(root, directory), [directory.as_slice(), b"/"].concat());
            listing.add_entries(&path, &prefix)?;
            visited += 1;
        }
        listing.leaves.sort_unstable();
        Ok(listing)
    }

    fn add_entries(&mut self, directory: &Path, prefix: &[u8]) -> Result<()> {
        for entry in fs::read_dir(directory).cannot("list", directory)? {
            let entry = entry.cannot("list", directory)?;
            let refuse = |cause| Error::io("make an artifact of", &entry.path(), cause);
            let name = entries::name_to_bytes(entry.file_name()).map_err(refuse)?;
            let kind = entry.file_type().map_err(refuse)?;
            let path = [prefix, &name].concat();
            if name == GIT_DIRECTORY {
                self.ignored.push(entry.path());
            } else if kind.is_dir() {
                self.directories.push(path);
            } else if kind.is_file() || kind.is_symlink() {
                self.leaves.push(Leaf { path, is_link: kind.is_symlink() });
            } else {
                return Err(refuse(io::Error::other("it is a pipe, socket or device; remove it")));
            }
        }
        Ok(())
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

pub(crate) fn beneath(root: &Path, path: &[u8]) -> PathBuf {
    root.join(entries::path_from_bytes(path))
}
