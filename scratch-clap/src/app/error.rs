//! Why an application's command did not succeed.

use std::fmt;
use std::process::ExitCode;

use crate::terminal::failure::Failure;

/// Why a command did not succeed. It displays as the message, and then any advice.
///
/// Pass it on with `?`, or call [`report`](Self::report) to print it as `cargo scratch` does.
pub struct Error(pub(super) Failure);

impl Error {
    /// Prints it to standard error, in colour where that is wanted, and returns the exit status.
    pub fn report(&self) -> ExitCode {
        self.0.report()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Readable too, since this is what `main` shows.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.0, f)
    }
}

impl std::error::Error for Error {}

impl From<Error> for std::io::Error {
    fn from(error: Error) -> Self {
        Self::other(error)
    }
}
