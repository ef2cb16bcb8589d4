//! Why an archive was not unpacked.

use std::io;
use std::path::Path;

use scratch_manifest::spelling::excerpt;

use crate::Error;

pub(crate) type UnpackResult<T = ()> = Result<T, UnpackFailure>;

pub(crate) enum UnpackFailure {
    /// It is damaged, unsafe or ambiguous.
    Refused(String),
    /// It is past a limit, which the reason says how to raise.
    TooLarge(String),
    /// The trouble is on this machine, such as a full disk.
    Local(Error),
}

impl From<Error> for UnpackFailure {
    fn from(error: Error) -> Self {
        Self::Local(error)
    }
}

/// A bare `io::Error` is one of reading. A failure to write has a path, and so is an [`Error`].
impl From<io::Error> for UnpackFailure {
    fn from(cause: io::Error) -> Self {
        Self::Refused(format!("the archive is cut short or damaged: {}", excerpt(&cause.to_string())))
    }
}

pub(super) fn refused(name: &[u8], problem: &str) -> UnpackFailure {
    UnpackFailure::Refused(format!("the archive's entry {} {problem}", quoted(name)))
}

pub(super) fn quoted(name: &[u8]) -> String {
    format!("{:?}", excerpt(&String::from_utf8_lossy(name)))
}

/// Some failures to write are the archive's doing.
pub(super) fn unwritable(name: &[u8], path: &Path, cause: io::Error) -> UnpackFailure {
    let problem = match cause.kind() {
        io::ErrorKind::AlreadyExists => "this file system takes for another entry's, such as by letter case",
        io::ErrorKind::InvalidFilename => &format!("cannot be used here: {cause}"),
        _ => return Error::io("write", path, cause).into(),
    };
    refused(name, &format!("has a name that {problem}"))
}
