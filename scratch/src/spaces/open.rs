//! From a package and a key to a directory.

use std::fs;
use std::time::SystemTime;

use scratch_manifest::key::Key;

use super::Space;
use crate::context::layout::{SpacePaths, SpacesRoot};
use crate::error::IoContext;
use crate::fs::lease::Lease;
use crate::fs::{directory, imp};
use crate::usage::{self, User};
use crate::{Context, Error, Package, Result};

/// The first line is the signature that backup tools look for.
const CACHE_TAG: &str = "Signature: 8a477f597d28d172789f06886806bc55\n\
    # Made by scratch-spaces. Programs can rebuild all of this, so backups may skip it.\n";

pub(crate) struct Opened {
    pub(crate) space: Space,
    /// Whether this call created the directory.
    pub(crate) is_new: bool,
    /// `None` if someone deleted the directory at once.
    pub(super) identity: Option<imp::Identity>,
    pub(super) next_record: SystemTime,
}

pub(crate) fn open(context: &Context, caller: &Package, namespace: &Package, key: &Key) -> Result<Opened> {
    let root = context.spaces()?;
    let paths = root.space(namespace.uuid(), key);

    // The lease comes first: whatever directory exists after this, no collection will take.
    let lease = Lease::acquire(&paths.lease())
        .inspect_err(|error| log::debug!("{} is used without a lease: {error}", paths.directory.display()))
        .ok();

    let look = || fs::metadata(&paths.directory).ok().filter(fs::Metadata::is_dir);
    let (is_new, metadata) = match look() {
        Some(metadata) => (false, Some(metadata)),
        None => (create(&root, &paths)?, look()),
    };

    let next_record = if usage::is_tracked(context) {
        usage::note_use(&paths.record(), namespace.name(), &User::current(context, caller))
    } else {
        SystemTime::now() + usage::DAY
    };
    let identity = metadata.as_ref().map(imp::identity);
    Ok(Opened { space: Space::new(paths, lease), is_new, identity, next_record })
}

fn create(root: &SpacesRoot, paths: &SpacePaths) -> Result<bool> {
    let is_new = ensure_directory(paths)?;
    let tag = root.cache_tag();
    // A directory that the caller chose may hold other things, which backups must not skip.
    if !root.is_moved && fs::symlink_metadata(&tag).map_or(true, |tag| tag.is_file() && tag.len() == 0) {
        let _ = fs::write(tag, CACHE_TAG);
    }
    Ok(is_new)
}

/// Creates the space's directory if it is missing, and says whether it was.
pub(super) fn ensure_directory(paths: &SpacePaths) -> Result<bool> {
    directory::create(&paths.directory)
        .cannot("create the scratch space", &paths.directory)
        .map_err(Error::in_depot)
}
