//! Why a command did not succeed, and its exit status.

use std::fmt::Display;
use std::io;
use std::path::Path;
use std::process::ExitCode;

use super::{messages, text};

pub type Result<T> = std::result::Result<T, Failure>;

#[derive(Clone, Debug)]
pub struct Failure {
    message: String,
    help: Option<String>,
    is_wrong_usage: bool,
}

impl Failure {
    pub fn new(message: impl Display) -> Self {
        Self { message: message.to_string(), help: None, is_wrong_usage: false }
    }

    pub fn wrong_usage(message: impl Display) -> Self {
        Self { is_wrong_usage: true, ..Self::new(message) }
    }

    pub fn cannot(action: &str, path: &Path, cause: io::Error) -> Self {
        Self::new(format!("cannot {action} {}: {cause}", path.display()))
    }

    /// Reports all but the last, which it returns, if there is any.
    pub fn of_all(failures: impl IntoIterator<Item = Self>) -> Result<()> {
        let report_earlier = |earlier: Self, later| {
            earlier.report();
            later
        };
        failures.into_iter().reduce(report_earlier).map_or(Ok(()), Err)
    }

    pub fn with_help(self, help: impl Display) -> Self {
        Self { help: Some(help.to_string()), ..self }
    }

    pub fn with_optional_help(self, help: Option<String>) -> Self {
        Self { help, ..self }
    }

    /// For a failure that the command can get past.
    pub fn warn(&self) {
        messages::warning(&self.message);
        self.help.iter().for_each(messages::help);
    }

    pub fn report(&self) -> ExitCode {
        messages::error(&self.message, self.help.as_deref());
        ExitCode::from(if self.is_wrong_usage { 2 } else { 1 })
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&text::lines(&self.message))?;
        self.help.iter().try_for_each(|help| write!(f, "\nhelp: {}", text::lines(help)))
    }
}

impl From<scratch::Error> for Failure {
    fn from(error: scratch::Error) -> Self {
        Self::new(error)
    }
}
