//! Creating a space's directory, and knowing later that it is one. Nothing else is ever removed.

use std::fs;

use crate::context::layout::SpacePaths;
use crate::error::IoContext;
use crate::fs::directory;
use crate::usage::Record;
use crate::{Error, Result};

/// Creates the space's directory if it is missing, and says whether it was.
pub(super) fn create(paths: &SpacePaths) -> Result<bool> {
    if paths.is_callers && !paths.is_temporary {
        return fs::create_dir_all(&paths.directory).map(|()| false).cannot("create", &paths.directory);
    }
    let is_new = directory::create(&paths.directory)
        .cannot("create the scratch space", &paths.directory)
        .map_err(Error::in_depot)?;
    if is_new && !paths.is_callers {
        mark(paths);
    }
    Ok(is_new)
}

/// The lease file shows a space too, but only while the bookkeeping lasts.
pub(super) fn mark(paths: &SpacePaths) {
    if let Err(error) = directory::create(&paths.marks) {
        log::debug!("cannot create {}: {error}", paths.marks.display());
    }
}

/// Whether what stands under this key is a space, and not something of somebody else's.
pub(super) fn is_ours(paths: &SpacePaths) -> bool {
    paths.lease().exists()
        || paths.marks.is_dir()
        || paths.earlier_fill_state().exists()
        // A collection of the first release gave any directory a record, but one without a name.
        || Record::read_if_sound(&paths.record()).is_some_and(|record| record.name().is_some())
        || (!paths.is_moved && holds_nothing(paths))
}

/// Removing a link or an empty directory from the depot's own folder can lose no data.
fn holds_nothing(paths: &SpacePaths) -> bool {
    paths.directory.is_symlink()
        || fs::read_dir(&paths.directory).is_ok_and(|mut entries| entries.next().is_none())
}
