//! The temporary directory that stands in for a space which cannot be written, or is not to be used.

use std::io::ErrorKind::{PermissionDenied, QuotaExceeded, StorageFull};
use std::sync::Mutex;

use crate::context::layout::SpacePaths;
use crate::context::{ContextId, temporary};
use crate::error::tolerate;
use crate::fs::locked;
use crate::{Error, ErrorKind};

/// Says once for each context that `cause` keeps results from lasting.
pub(crate) fn warn(cause: &Error) {
    static WARNED: Mutex<Option<ContextId>> = Mutex::new(None);
    if locked(&WARNED).replace(ContextId::current()) != Some(ContextId::current()) {
        log::warn!("new results are kept only until this program ends: {cause}");
    }
}

/// Whether a fill that cannot begin for this reason could do so elsewhere.
pub(crate) fn could_help(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::ReadOnly | ErrorKind::LocksUnsupported)
        || error
            .io_error()
            .is_some_and(|cause| matches!(cause.kind(), PermissionDenied | StorageFull | QuotaExceeded))
}

/// If not even this can be created, values are still computed, and whatever needs a file fails.
pub(super) fn create(space: &SpacePaths) -> SpacePaths {
    let paths = space.stand_in(temporary::of_process());
    tolerate(super::ownership::create(&paths).map(drop));
    paths
}

/// The one that this process has made already, if it has.
pub(super) fn existing(space: &SpacePaths) -> Option<SpacePaths> {
    let paths = space.stand_in(temporary::of_process_if_any().filter(|_| !space.is_temporary)?);
    paths.directory.is_dir().then_some(paths)
}
