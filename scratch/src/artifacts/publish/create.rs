//! Making artifacts.

use std::io;
use std::path::Path;

use crate::artifacts::store::collector;
use crate::artifacts::store::held::{self, HeldArtifact};
use crate::artifacts::store::needs::Need;
use crate::artifacts::store::staging::Staging;
use crate::artifacts::tree::{TreeListing, copy, seal};
use crate::artifacts::types::TreeHash;
use crate::context::layout::{ASIDE_PREFIX, is_ours_in_space};
use crate::{Context, Error, Package, Result, Space};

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
    let context = Context::current();
    let staging = Staging::create(&held::writable_root(&context)?)?;
    let tree = staging.paths.tree();
    fill(&tree).map_err(|cause| Error::from_closure("fill the new artifact in", &tree, cause))?;
    finish(&context, staging)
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
    let listing = TreeListing::of(directory.as_ref())?;
    create_artifact(|tree| Ok(copy::into(&listing, tree)?))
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
    space.while_at_rest(|| {
        // An artifact is published, and cached results or somebody's own files must not go out with it.
        let is_kept = |name: &[u8]| {
            let is_private = is_ours_in_space(name) || name.starts_with(ASIDE_PREFIX.as_bytes());
            if is_private {
                log::warn!(
                    "{:?} is the library's own, and is left out of the artifact",
                    String::from_utf8_lossy(name)
                );
            }
            !is_private
        };
        let listing = TreeListing::of_some(space, &is_kept)?;
        create_artifact(|tree| Ok(copy::into(&listing, tree)?))
    })
}

fn finish(context: &Context, staging: Staging) -> Result<TreeHash> {
    let sealed = seal::filled(&staging.paths.tree())?;
    let held = HeldArtifact::take(&held::writable_root(context)?, &sealed.hash)?;
    held.lock_installation().and_then(|_lock| staging.publish(&sealed, &held))?;
    held.note(context, &Package::GLOBAL, &Need::of_project(context, &sealed.hash));
    Ok(sealed.hash)
}
