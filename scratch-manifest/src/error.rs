//! The error of a broken rule.

use std::path::{Path, PathBuf};
use std::{fmt, io};

/// The result of applying a rule.
pub type Result<T> = std::result::Result<T, Error>;

/// What sort of input broke a rule.
#[derive(Debug)]
pub enum Fault {
    /// A space key, file name or preference key.
    Key,
    /// A package name or UUID.
    Package,
    /// The contents of a file or variable.
    Syntax,
    /// Two spellings of one name, neither exact.
    Ambiguous,
    /// A file could not be read.
    Io(io::Error),
}

/// A broken rule, worded for a person.
#[derive(Debug)]
pub struct Error {
    /// What sort of input was at fault.
    pub fault: Fault,
    /// The whole message, which already names the file.
    pub message: String,
    /// The file at fault.
    pub path: Option<PathBuf>,
}

impl Error {
    /// An error that concerns no file.
    pub fn new(fault: Fault, message: impl AsRef<str>) -> Self {
        Self { fault, message: printable(message.as_ref()), path: None }
    }

    /// Attaches the file at fault.
    pub fn in_file(mut self, path: Option<&Path>) -> Self {
        self.path = path.map(Path::to_owned);
        self
    }

    #[cfg(feature = "documents")]
    pub(crate) fn unreadable(path: &Path, cause: io::Error) -> Self {
        let message = format!("cannot read {}: {cause}", path.display());
        Self::new(Fault::Io(cause), message).in_file(Some(path))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Escapes control characters other than the newline, so that a message cannot drive a terminal.
pub fn printable(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() && character != '\n' {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped
}
