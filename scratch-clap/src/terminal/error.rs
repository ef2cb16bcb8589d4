//! Why a command did not succeed, and its exit status.

use std::fmt::{self, Display};
use std::io;
use std::path::Path;
use std::process::ExitCode;

use super::{messages, text};

pub type Result<T> = std::result::Result<T, Error>;

/// Why a command did not succeed. It displays as the message, and then any advice.
///
/// Pass it on with `?`, or call [`report`](Self::report) to print it as `cargo scratch` does.
pub struct Error {
    message: String,
    help: Option<String>,
    status: u8,
}

impl Error {
    /// Prints it to standard error, in colour where that is wanted, and returns the exit status.
    pub fn report(&self) -> ExitCode {
        messages::error(&self.message, self.help.as_deref());
        ExitCode::from(self.status)
    }
}

#[doc(hidden)]
impl Error {
    pub fn new(message: impl Display) -> Self {
        Self { message: message.to_string(), help: None, status: 1 }
    }

    pub fn wrong_usage(message: impl Display) -> Self {
        Self { status: 2, ..Self::new(message) }
    }

    pub fn cannot(action: &str, path: &Path, cause: impl Display) -> Self {
        Self::new(format!("cannot {action} {}: {cause}", path.display()))
    }

    /// Reports all but the last, which it returns, if there is any.
    pub fn of_all(errors: impl IntoIterator<Item = Self>) -> Result<()> {
        let report_earlier = |earlier: Self, later| {
            earlier.report();
            later
        };
        errors.into_iter().reduce(report_earlier).map_or(Ok(()), Err)
    }

    pub fn help(self, help: impl Display) -> Self {
        self.maybe_help(Some(help.to_string()))
    }

    pub fn maybe_help(self, help: Option<String>) -> Self {
        Self { help, ..self }
    }

    /// For an error that the command can get past.
    pub fn warn(&self) {
        messages::warning(&self.message);
        self.help.iter().for_each(messages::help);
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&text::lines(&self.message))?;
        self.help.iter().try_for_each(|help| write!(f, "\nhelp: {}", text::lines(help)))
    }
}

/// Readable too, since this is what `main` shows.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

impl From<scratch::Error> for Error {
    fn from(error: scratch::Error) -> Self {
        Self::new(error)
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        Self::other(error)
    }
}
