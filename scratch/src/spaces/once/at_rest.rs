//! Reading a whole space while nobody is changing it.

use super::state::{self, State};
use crate::context::layout::SpacePaths;
use crate::fs::lock::Lock;
use crate::{Error, ErrorKind, Result};

pub(in crate::spaces) fn run<T>(paths: &SpacePaths, read: impl FnOnce() -> Result<T>) -> Result<T> {
    let space = paths.directory.display();
    let lock = |path| match Lock::acquire(path, &space, None) {
        // The caller holds it, and so knows what is going on.
        Err(error) if error.kind() == ErrorKind::Nested => Ok(None),
        result => result.map(Some).map_err(Error::in_depot),
    };
    let (callers_lock, fill_lock) = (paths.callers_lock(), paths.fill_lock());
    let (_callers, fill) = (lock(&callers_lock)?, lock(&fill_lock)?);
    if fill.is_some() && matches!(state::read(paths)?, State::Incomplete(_)) {
        let message = format!(
            "the space {space} is incomplete: its `init_once` did not finish, or files were removed since; \
             run the program that fills it again"
        );
        return Err(Error::new(ErrorKind::Conflict, message).at(&paths.directory));
    }
    read()
}
