//! The one error type.

#[cfg(unix)]
mod access;
pub(crate) mod depots;

use std::path::{Path, PathBuf};
use std::{fmt, io};

use scratch_manifest::{Fault, printable};

#[cfg(unix)]
pub(crate) use self::access::this_user;

const ANOTHER_DEPOT: &str = "or set SCRATCH_DEPOT_PATH to a writable directory";

/// The result of any call in this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong, for programs to match on.
///
/// ```
/// let error = scratch::Package::named("no spaces").unwrap_err();
/// assert_eq!(error.kind(), scratch::ErrorKind::InvalidPackage);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system, or a closure of yours, reported an I/O error.
    Io,
    /// A space key, file name or preference key is not valid.
    InvalidKey,
    /// A package name or UUID is not valid.
    InvalidPackage,
    /// There is no home directory, and `SCRATCH_DEPOT_PATH` is not set.
    NoDepot,
    /// The call needs an active project, and there is none.
    NoProject,
    /// A file or variable does not parse, or is not UTF-8.
    Parse,
    /// Two keys are both inexact spellings of the one that was asked for.
    Ambiguous,
    /// A preference is missing or does not fit the type that was asked for.
    WrongType,
    /// A value cannot be stored so that it comes back the same.
    Unrepresentable,
    /// Another program, such as an editor, changed the same data during a write.
    Conflict,
    /// The file or depot cannot be written.
    ReadOnly,
    /// A call inside a closure or guard needs the lock that its own thread holds.
    Nested,
    /// Another thread or process held a lock for too long.
    LockTimeout,
    /// The file system has no working locks.
    LocksUnsupported,
    /// A space is in use, and was left alone.
    InUse,
    /// An artifact, its binding or its `Artifacts.toml` is not there.
    NotFound,
    /// An artifact's name is taken, and force was not given.
    AlreadyBound,
    /// An artifact or an archive does not have the hash that it should.
    Mismatch,
    /// An archive is damaged, unsafe, or beyond a limit.
    BadArchive,
    /// No source of an artifact could supply it.
    Download,
    /// An artifact would have to be downloaded, and `SCRATCH_OFFLINE` is set.
    Offline,
}

/// An error whose message says what failed, on which file, and what to do.
///
/// It converts to and from [`io::Error`], so `?` works in both directions.
///
/// ```
/// fn cache() -> std::io::Result<scratch::Space> {
///     let key = String::from("../up");
///     Ok(scratch::get_scratch!(key)?)
/// }
/// let error = scratch::Error::from(cache().unwrap_err());
/// assert_eq!(error.kind(), scratch::ErrorKind::InvalidKey);
/// assert!(error.to_string().contains("it contains '/'"));
/// ```
pub struct Error(Box<Details>);

struct Details {
    kind: ErrorKind,
    message: String,
    path: Option<PathBuf>,
    cause: Option<io::Error>,
}

impl Error {
    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file or directory concerned, if there is one.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The I/O error behind this one, if there is one. The message includes it, so
    /// [`source`](std::error::Error::source) goes on with that error's own source.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.0.cause.as_ref()
    }

    pub(crate) fn new(kind: ErrorKind, message: impl AsRef<str>) -> Self {
        Self(Box::new(Details { kind, message: printable(message.as_ref()), path: None, cause: None }))
    }

    /// "cannot `action` `path`: `cause`".
    pub(crate) fn io(action: &str, path: &Path, cause: io::Error) -> Self {
        let is_read_only = cause.kind() == io::ErrorKind::ReadOnlyFilesystem;
        let kind = if is_read_only { ErrorKind::ReadOnly } else { ErrorKind::Io };
        Self::new(kind, format!("cannot {action} {}: {cause}", path.display())).at(path).caused_by(cause)
    }

    /// The failure of a caller's closure. One of our own errors passes through as it is.
    pub(crate) fn from_closure(action: &str, path: &Path, cause: io::Error) -> Self {
        cause.downcast().unwrap_or_else(|cause| Self::io(action, path, cause))
    }

    /// Puts what this was a step of in front of the message.
    pub(crate) fn within(mut self, task: &str) -> Self {
        self.0.message = format!("{}: {}", printable(task), self.0.message);
        self
    }

    pub(crate) fn at(mut self, path: &Path) -> Self {
        self.0.path = Some(path.to_owned());
        self
    }

    pub(crate) fn caused_by(mut self, cause: io::Error) -> Self {
        self.0.cause = Some(cause);
        self
    }

    /// For a failed write: if it was refused, says so in the kind and adds `advice`.
    pub(crate) fn if_refused(mut self, advice: &str) -> Self {
        if self.0.cause.as_ref().is_some_and(is_refusal) {
            self.0.kind = ErrorKind::ReadOnly;
            self.0.message = format!("{}; {}", self.0.message, printable(advice));
        }
        self
    }

    /// For a failed write to a depot.
    pub(crate) fn in_depot(self) -> Self {
        let is_callers = self.path().is_some_and(depots::is_in_callers_directory);
        if self.0.message.contains(ANOTHER_DEPOT) || (self.kind() == ErrorKind::ReadOnly && is_callers) {
            return self;
        }
        let advice = self.access_advice().unwrap_or_else(|| "it is read-only here".to_owned());
        self.if_refused(&if is_callers { advice } else { format!("{advice}; {ANOTHER_DEPOT}") })
    }

    /// For a failed read in a depot: if it was denied, says who owns the path and what mends that.
    pub(crate) fn with_access_advice(mut self) -> Self {
        if let Some(advice) = self.access_advice() {
            self.0.message = format!("{}; {}", self.0.message, printable(&advice));
        }
        self
    }

    fn access_advice(&self) -> Option<String> {
        self.io_error().filter(|cause| cause.kind() == io::ErrorKind::PermissionDenied)?;
        #[cfg(unix)]
        return access::advice(self.path()?);
        #[cfg(not(unix))]
        None
    }
}

/// For tidying, whose failure costs nothing but a later try.
pub(crate) fn tolerate(outcome: Result<()>) {
    if let Err(error) = outcome {
        log::debug!("tidying is put off: {error}");
    }
}

/// Whether a write failed because it is not allowed.
pub(crate) fn is_refusal(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem)
}

/// Says what was being done to which path when an I/O call failed.
pub(crate) trait IoContext<T> {
    fn cannot(self, action: &str, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn cannot(self, action: &str, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::io(action, path, cause))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

/// Readable too, since this is what `main` and `unwrap` show.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self} ({:?})", self.kind())
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.cause.as_ref()?.source()
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(|cause| Self::new(ErrorKind::Io, cause.to_string()).caused_by(cause))
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match (&error.0.cause, error.kind()) {
            (Some(cause), _) => cause.kind(),
            (_, ErrorKind::InvalidKey | ErrorKind::InvalidPackage | ErrorKind::Unrepresentable) => {
                io::ErrorKind::InvalidInput
            }
            (_, ErrorKind::Parse | ErrorKind::Ambiguous | ErrorKind::WrongType) => io::ErrorKind::InvalidData,
            (_, ErrorKind::NoDepot | ErrorKind::NoProject | ErrorKind::NotFound) => io::ErrorKind::NotFound,
            (_, ErrorKind::Mismatch | ErrorKind::BadArchive) => io::ErrorKind::InvalidData,
            (_, ErrorKind::AlreadyBound) => io::ErrorKind::AlreadyExists,
            (_, ErrorKind::ReadOnly) => io::ErrorKind::PermissionDenied,
            (_, ErrorKind::Nested) => io::ErrorKind::Deadlock,
            (_, ErrorKind::LockTimeout) => io::ErrorKind::TimedOut,
            (_, ErrorKind::InUse) => io::ErrorKind::ResourceBusy,
            _ => io::ErrorKind::Other,
        };
        Self::new(kind, error)
    }
}

#[doc(hidden)]
impl From<scratch_manifest::Error> for Error {
    fn from(error: scratch_manifest::Error) -> Self {
        let scratch_manifest::Error { fault, message, path } = error;
        let (kind, cause) = match fault {
            Fault::Key => (ErrorKind::InvalidKey, None),
            Fault::Package => (ErrorKind::InvalidPackage, None),
            Fault::Syntax => (ErrorKind::Parse, None),
            Fault::Ambiguous => (ErrorKind::Ambiguous, None),
            Fault::Io(cause) => (ErrorKind::Io, Some(cause)),
        };
        Self(Box::new(Details { kind, message, path, cause }))
    }
}
