//! Making artifacts.

use std::path::Path;
use std::{fs, io};

use crate::artifacts::TreeHash;
use crate::artifacts::store::{Need, Staging, collector, held, needs};
use crate::artifacts::tree::{self, Listing};
use crate::context::layout::{ASIDE_PREFIX, is_ours_in_space};
use crate::error::IoContext;
use crate::fs::{directory, entries};
use crate::store::list::beneath;
use crate::{Context, Error, Result, Space};

/// Makes an artifact of what `fill` puts in an empty directory, and returns its hash.
///
/// The artifact appears whole or not at all, with read-only files. Empty directories and anything
/// named `.git` are dropped, since the hash does not cover them. Making one that exists is fine,
/// and repairs it if it was damaged.
///
/// ```
/// use scratch::artifacts::{artifact_path, create_artifact};
/// # scratch::Context::temporary()?.run(|| {
/// let hash = create_artifact(|dir| std::fs::write(dir.join("foo"), "Hello, world!"))?;
/// assert_eq!(hash.to_string(), "339aad93c0f854604248ea3b7c5b7edea20625a9");
/// assert_eq!(std::fs::read(artifact_path(&hash)?.join("foo"))?, b"Hello, world!");
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// The error of `fill`; if it made a pipe, socket or device; or if the depot cannot be written.
pub fn create_artifact(fill: impl FnOnce(&Path) -> io::Result<()>) -> Result<TreeHash> {
    collector::join_automatic_collection();
    let (context, root) = (Context::current(), held::writable_root(&Context::current())?);
    let staging = Staging::create(&root)?;
    let tree = staging.paths.tree();
    fill(&tree).map_err(|cause| Error::from_closure("fill the new artifact in", &tree, cause))?;
    let held = staging.install(&root, &seal(&tree)?.read()?)?;
    needs::note(&held, None, &Need::of_project(&context, &held.hash));
    Ok(held.hash)
}

/// Makes an artifact of a copy of `directory`, which stays as it is.
///
/// ```
/// use scratch::artifacts::{create_artifact_from, tree_hash};
/// # scratch::Context::temporary()?.run(|| {
/// # let results = scratch::get_scratch!("results")?.to_path_buf();
/// std::fs::write(results.join("table.csv"), "1,2\n")?;
/// assert_eq!(create_artifact_from(&results)?, tree_hash(&results)?);
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`create_artifact`], and if a file cannot be read or changes while it is copied.
pub fn create_artifact_from(directory: impl AsRef<Path>) -> Result<TreeHash> {
    create_copy(&Listing::of(directory.as_ref())?)
}

/// Makes an artifact of a copy of a space, which stays as it is. Its entries are left out.
///
/// It waits for a running [`Space::init_once`], and for whoever else holds [`Space::lock`].
///
/// ```
/// use scratch::artifacts::{artifact_path, freeze_space};
/// # scratch::Context::temporary()?.run(|| {
/// let space = scratch::get_scratch!("cooked")?;
/// space.init_once(|dir| std::fs::write(dir.join("table.csv"), "1,2\n"))?;
/// let hash = freeze_space(&space)?;
/// assert!(artifact_path(&hash)?.join("table.csv").is_file());
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`create_artifact_from`], and [`Conflict`](crate::ErrorKind::Conflict) if the space's last
/// `init_once` did not finish.
pub fn freeze_space(space: &Space) -> Result<TreeHash> {
    // An artifact is published, and cached results or somebody's own files must not go out with it.
    let is_private = |name: &[u8]| is_ours_in_space(name) || name.starts_with(ASIDE_PREFIX.as_bytes());
    space.while_at_rest(|| create_copy(&Listing::without(space, is_private)?))
}

fn create_copy(listing: &Listing) -> Result<TreeHash> {
    warn_of_ignored(listing);
    create_artifact(|tree| {
        for path in listing.directories.iter().map(|name| beneath(tree, name)) {
            fs::create_dir(&path).cannot("create", &path)?;
        }
        listing.leaves.iter().try_for_each(|(name, is_link)| {
            let original = beneath(&listing.root, name);
            Ok(copy(&original, &beneath(tree, name), *is_link).cannot("copy", &original)?)
        })
    })
}

fn copy(original: &Path, copy: &Path, is_link: bool) -> io::Result<()> {
    if copy.symlink_metadata().is_ok() {
        return Err(io::Error::other("the depot's file system takes its name for that of another file"));
    } else if is_link {
        return entries::create_link(&entries::link_target(original)?, copy);
    }
    // A file that is written meanwhile would be frozen half old and half new.
    let stamp = || fs::metadata(original).map(|metadata| (metadata.len(), metadata.modified().ok()));
    let before = stamp()?;
    fs::copy(original, copy)?;
    if stamp()? == before { Ok(()) } else { Err(io::Error::other("it is still being written")) }
}

/// Makes the files of a staged tree read-only, and removes what the hash does not cover.
fn seal(root: &Path) -> Result<Listing> {
    if root.is_symlink() {
        return Err(Error::io("make an artifact of", root, io::Error::other("it is no longer a directory")));
    }
    let listing = Listing::of(root)?;
    warn_of_ignored(&listing);
    tree::seal_directories(root, &listing.directories, &listing.ignored)?;
    for path in listing.leaves.iter().filter(|(_, is_link)| !is_link).map(|(name, _)| beneath(root, name)) {
        protect(&path).cannot("write-protect", &path)?;
    }
    Ok(listing)
}

fn protect(path: &Path) -> io::Result<()> {
    let metadata = fs::symlink_metadata(path)?;
    // Through a hard link, the new mode would reach the original, and its edits the artifact.
    if entries::has_other_names(&metadata) {
        let copy = path.with_file_name(directory::unique_suffix());
        fs::copy(path, &copy).and_then(|_| fs::rename(&copy, path))?;
    }
    entries::set_mode(path, if entries::is_executable(&metadata) { 0o555 } else { 0o444 })
}

fn warn_of_ignored(listing: &Listing) {
    for path in listing.ignored.iter().flat_map(|path| path.strip_prefix(&listing.root)) {
        log::warn!("{path:?} is left out of the artifact, since it is git's or this library's");
    }
}
