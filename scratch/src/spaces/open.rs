//! From a package and a key to a directory.

use std::fs;
use std::time::SystemTime;

use scratch_manifest::key::Key;

use super::ownership;
use super::space::Space;
use crate::context::layout::{SpacePaths, SpacesRoot};
use crate::error::IoContext;
use crate::fs::imp;
use crate::fs::lease::Lease;
use crate::usage::{self, User};
use crate::{Context, Error, Package, Result};

/// The first line is the signature that backup tools look for.
const CACHE_TAG: &str = "Signature: 8a477f597d28d172789f06886806bc55\n\
    # Made by scratch-spaces. Programs can rebuild all of this, so backups may skip it.\n";

pub(crate) struct Opened {
    pub(crate) space: Space,
    /// `None` if someone deleted the directory at once.
    pub(super) identity: Option<imp::Identity>,
    pub(super) next_record: SystemTime,
    /// Whether the space stays held if its lease file is deleted.
    pub(super) is_anchored: bool,
}

/// `collect` is the automatic collection, which a new space or a new entry sets off.
pub(crate) fn open(
    context: &Context,
    caller: &Package,
    namespace: &Package,
    key: &Key,
    collect: fn(&Context),
) -> Result<Opened> {
    let root = context.spaces()?;
    let paths = root.space(namespace.uuid(), key);

    // The lease comes first: whatever directory exists after this, no collection will take.
    let lease = Lease::acquire_where_possible(&paths.lease());
    let lease = lease.map_err(|error| error.within(&format!("cannot hold {}", paths.directory.display())))?;

    let look = || fs::metadata(&paths.directory).ok().filter(fs::Metadata::is_dir);
    let (is_new, metadata) = match look() {
        Some(metadata) => {
            let readable = imp::check_readable(&paths.directory, &metadata);
            readable.cannot("open the scratch space", &paths.directory).map_err(Error::with_access_advice)?;
            (false, Some(metadata))
        }
        None => (create(&root, &paths)?, look()),
    };

    let noted = if usage::is_tracked(context) {
        usage::note_use(&paths.record(), namespace.name(), &User::current(context, caller))
    } else {
        usage::note_untracked_use(&paths.record())
    };
    if noted.is_written && !is_new {
        ownership::mark(&paths);
    }
    let is_anchored = lease.as_ref().is_some_and(|lease| lease.anchor(&paths.marks));
    let next_record = noted.next;
    let identity = metadata.as_ref().map(imp::identity);
    if is_new {
        collect(context);
    }
    Ok(Opened { space: Space::new(paths, lease, Some(collect)), identity, next_record, is_anchored })
}

fn create(root: &SpacesRoot, paths: &SpacePaths) -> Result<bool> {
    let is_new = ownership::create(paths)?;
    let tag = root.cache_tag();
    // A directory that the caller chose may hold other things, which backups must not skip.
    if !root.is_moved && fs::symlink_metadata(&tag).map_or(true, |tag| tag.is_file() && tag.len() == 0) {
        let _ = fs::write(tag, CACHE_TAG);
    }
    Ok(is_new)
}
