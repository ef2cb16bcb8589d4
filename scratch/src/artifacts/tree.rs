//! A directory as git sees it: listing, hashing and sealing one.

use std::fs::{self, File};
use std::io::{self, BufReader};
use std::path::{Path, PathBuf};

use digest_io::IoWrapper;
use sha1::Digest;

use super::{TreeHash, parallel};
use crate::Result;
use crate::archive::git::{self, Blob, Leaves};
use crate::archive::names::{GIT_DIRECTORY, relative};
use crate::error::IoContext;
use crate::fs::{entries, remove, walk};
use crate::store::list::{Kind, beneath};

/// Small enough to stay in a core's cache between the read and the hash.
const CHUNK_BYTES: u64 = 128 << 10;
/// Keeps the buffers of a very large machine within a few megabytes.
const MAX_THREADS: usize = 128;

/// The hash that a directory would have as an artifact. Nothing is changed or stored.
///
/// It covers names, contents, the owner's executable bit, and the text of symbolic links, which
/// are not followed. Empty directories and anything named `.git` do not count.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// let dir = scratch::get_scratch!("greeting")?;
/// std::fs::write(dir.join("foo"), "Hello, world!")?;
/// assert_eq!(scratch::artifacts::tree_hash(&dir)?.to_string(), "339aad93c0f854604248ea3b7c5b7edea20625a9");
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If something in it cannot be read, changes its length meanwhile, or is a pipe, socket or device.
pub fn tree_hash(directory: impl AsRef<Path>) -> Result<TreeHash> {
    Ok(hash(&Listing::of(directory.as_ref())?.read()?))
}

pub(super) fn hash(leaves: &Leaves) -> TreeHash {
    TreeHash(git::tree_id(leaves, 0))
}

/// What is in a tree, by paths that have `/` between their names.
#[derive(Default)]
pub(super) struct Listing {
    pub(super) root: PathBuf,
    /// The files and links in git's order, and whether each is a link.
    pub(super) leaves: Vec<(Vec<u8>, bool)>,
    /// Parents first, empty ones included.
    pub(super) directories: Vec<Vec<u8>>,
    /// Whatever is named `.git`, or was turned down.
    pub(super) ignored: Vec<PathBuf>,
}

impl Listing {
    /// Follows no link but `root` itself.
    pub(super) fn of(root: &Path) -> Result<Self> {
        Self::without(root, |_| false)
    }

    /// Ignores the names at the top that `is_left_out`.
    pub(super) fn without(root: &Path, is_left_out: fn(&[u8]) -> bool) -> Result<Self> {
        let mut listing = Self { root: root.to_owned(), ..Self::default() };
        let keep = |found: &walkdir::DirEntry| {
            let name = found.file_name().as_encoded_bytes();
            let is_ignored = name == GIT_DIRECTORY || (found.depth() == 1 && is_left_out(name));
            listing.ignored.extend(is_ignored.then(|| found.path().to_owned()));
            !is_ignored
        };
        for found in walk::complete(root, keep) {
            let found = found?;
            let kind = found.file_type();
            let name = relative(root, found.path()).cannot("list", found.path())?;
            if kind.is_dir() {
                listing.directories.push(name);
            } else if kind.is_file() || kind.is_symlink() {
                listing.leaves.push((name, kind.is_symlink()));
            } else {
                let cause = io::Error::other("it is a pipe, socket or device; remove it");
                return Err(cause).cannot("make an artifact of", found.path());
            }
        }
        listing.leaves.sort_unstable();
        Ok(listing)
    }

    /// Hashes each file and link, on all cores.
    pub(super) fn read(&self) -> Result<Leaves> {
        let threads = std::thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS);
        let leaves = parallel::at_once(&self.leaves, threads, |(name, is_link)| {
            let path = beneath(&self.root, name);
            Ok((name.clone(), blob(&path, *is_link).cannot("read", &path)?))
        });
        leaves.into_iter().collect()
    }
}

fn blob(path: &Path, is_link: bool) -> io::Result<Blob> {
    if is_link {
        return Ok(Blob::of_link(&entries::link_target(path)?));
    }
    let file = File::open(path)?;
    let metadata = file.metadata()?;
    let length = metadata.len();
    let kind = if entries::is_executable(&metadata) { Kind::Executable } else { Kind::File };
    let mut hasher = IoWrapper(git::hasher("blob", length));
    let mut reader = BufReader::with_capacity(length.clamp(8 << 10, CHUNK_BYTES) as usize, file);
    if io::copy(&mut reader, &mut hasher)? != length {
        return Err(io::Error::other("it changed while it was read; let its writer finish first"));
    }
    Ok(Blob { kind, length, id: hasher.0.finalize().into() })
}

/// Gives the `directories` of a staged tree one mode, and removes what is `ignored` or empty, so that every machine
/// that has its hash has the same tree. They stay writable, so that ordinary tools can delete a depot.
pub(super) fn seal_directories(root: &Path, directories: &[Vec<u8>], ignored: &[PathBuf]) -> Result<()> {
    let paths = Vec::from_iter(directories.iter().map(|name| beneath(root, name)));
    for path in paths.iter().map(PathBuf::as_path).chain([root]) {
        entries::set_mode(path, 0o755).cannot("set the mode of", path)?;
    }
    ignored.iter().try_for_each(|path| remove::tree(path))?;
    // This fails for each one that holds something.
    paths.iter().rev().for_each(|path| drop(fs::remove_dir(path)));
    Ok(())
}
