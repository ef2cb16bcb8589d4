//! Copying a tree.

use std::fs;
use std::io;
use std::path::Path;

use super::listing::TreeListing;
use crate::Result;
use crate::artifacts::parallel;
use crate::error::IoContext;
use crate::fs::entries;
use crate::store::list::beneath;

/// Copies what is listed into the empty directory `destination`. Links stay links.
pub(crate) fn into(listing: &TreeListing, destination: &Path) -> Result<()> {
    listing.warn_of_ignored();
    for directory in &listing.directories {
        let path = beneath(destination, directory);
        fs::create_dir(&path).cannot("create", &path)?;
    }
    let (links, files): (Vec<_>, Vec<_>) = listing.leaves.iter().partition(|leaf| leaf.is_link);
    parallel::each_file(&files, |leaf, _| {
        let original = listing.path_of(leaf);
        file(&original, &beneath(destination, &leaf.path)).cannot("copy", &original)
    })?;
    links.into_iter().try_for_each(|leaf| {
        let original = listing.path_of(leaf);
        entries::link_target(&original)
            .and_then(|target| entries::create_link(&target, &beneath(destination, &leaf.path)))
            .cannot("copy", &original)
    })
}

/// A file that is written meanwhile would be frozen half old and half new.
fn file(original: &Path, copy: &Path) -> io::Result<()> {
    let stamp = || fs::metadata(original).map(|metadata| (metadata.len(), metadata.modified().ok()));
    let before = stamp()?;
    if copy.symlink_metadata().is_ok() {
        return Err(io::Error::other("the depot's file system takes its name for that of another file"));
    }
    fs::copy(original, copy)?;
    if stamp()? != before {
        return Err(io::Error::other("it changed while it was copied; let its writer finish first"));
    }
    Ok(())
}
