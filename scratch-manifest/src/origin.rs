//! Where a value came from.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A layer of preferences. A later one wins over an earlier one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Layer {
    /// The default in the package's declarations.
    Default,
    /// Compiled into the binary by `embed_preferences!()`.
    Shipped,
    /// A depot's `preferences/<name>.toml`.
    Depot,
    /// An application's `config.toml`.
    Config,
    /// The active project's `Cargo.toml`.
    Project,
    /// The active project's `LocalPreferences.toml`.
    Local,
    /// The file that an application was given, as by `--config`.
    GivenConfig,
    /// A `SCRATCH_PREFS_…` variable, or one of an application.
    Environment,
    /// An application's `--set`, or one of its own flags.
    Flag,
    /// Set on a snapshot by the program, and stored nowhere yet.
    #[default]
    Unsaved,
}

impl fmt::Display for Layer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Default => "default",
            Self::Shipped => "shipped",
            Self::Depot => "depot",
            Self::Config | Self::GivenConfig => "config",
            Self::Flag => "flag",
            Self::Project => "project",
            Self::Local => "local",
            Self::Environment => "environment",
            Self::Unsaved => "unsaved",
        })
    }
}

/// What set a value.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Setter {
    File(PathBuf),
    Variable(String),
    Flag(String),
}

/// Where a preference was set. It displays as `path:line`, or names the variable or flag.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Origin {
    pub(crate) layer: Layer,
    pub(crate) setter: Option<Arc<Setter>>,
    pub(crate) line: u32,
}

impl Origin {
    /// The layer that holds the value.
    pub fn layer(&self) -> Layer {
        self.layer
    }

    /// The file that holds the value, if a file does.
    pub fn path(&self) -> Option<&Path> {
        match self.setter.as_deref()? {
            Setter::File(path) => Some(path),
            _ => None,
        }
    }

    /// The line of that file, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.path().map(|_| self.line as usize)
    }

    /// The environment variable that holds the value, if one does.
    pub fn variable(&self) -> Option<&str> {
        match self.setter.as_deref()? {
            Setter::Variable(name) => Some(name),
            _ => None,
        }
    }

    /// The flag that holds the value, if one does, such as `--threads` or `--set server.port`.
    pub fn flag(&self) -> Option<&str> {
        match self.setter.as_deref()? {
            Setter::Flag(name) => Some(name),
            _ => None,
        }
    }

    #[doc(hidden)]
    pub fn of_flag(name: String) -> Self {
        Self { layer: Layer::Flag, setter: Some(Arc::new(Setter::Flag(name))), line: 0 }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.setter.as_deref() {
            Some(Setter::File(path)) => write!(f, "{}:{}", path.display(), self.line),
            Some(Setter::Variable(name)) => write!(f, "the variable {name}"),
            None if self.layer == Layer::Default => f.write_str("the declared default"),
            Some(Setter::Flag(name)) => write!(f, "the flag {name}"),
            None if self.layer == Layer::Shipped => f.write_str("the program's shipped preferences"),
            None => f.write_str("a value that the program set"),
        }
    }
}
