//! Why one attempt at a source failed, which decides what is tried next.

use std::time::Duration;

use crate::archive::failure::UnpackFailure;
use crate::{Error, ErrorKind};

/// The result of one attempt, or of a step of it.
pub(crate) type AttemptResult<T = ()> = Result<T, AttemptFailure>;

pub(crate) enum AttemptFailure {
    /// It may work in a moment.
    Passing { reason: String, retry_after: Duration },
    /// A download was resumed, got further, and broke off again. That uses up no retry.
    Advancing(String),
    /// This source is of no use, but another may be.
    Lasting(ErrorKind, String),
    /// The trouble is on this machine, such as a full disk, so no source would do better.
    Local(Error),
}

impl AttemptFailure {
    pub(crate) fn passing(reason: String) -> Self {
        Self::Passing { reason, retry_after: Duration::ZERO }
    }

    pub(crate) fn unavailable(reason: impl Into<String>) -> Self {
        Self::Lasting(ErrorKind::Download, reason.into())
    }

    pub(crate) fn bad_archive(reason: impl Into<String>) -> Self {
        Self::Lasting(ErrorKind::BadArchive, reason.into())
    }
}

impl From<Error> for AttemptFailure {
    fn from(error: Error) -> Self {
        Self::Local(error)
    }
}

impl From<UnpackFailure> for AttemptFailure {
    fn from(failure: UnpackFailure) -> Self {
        match failure {
            UnpackFailure::Refused(reason) | UnpackFailure::TooLarge(reason) => Self::bad_archive(reason),
            UnpackFailure::Local(error) => Self::Local(error),
        }
    }
}
