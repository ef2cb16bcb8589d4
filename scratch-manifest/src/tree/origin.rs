//! Where a value came from.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A layer of preferences. A later one wins over an earlier one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Layer {
    /// The default in the package's declarations, or among an application's `defaults`.
    Default,
    /// The project's table, as it was compiled into the program.
    Shipped,
    /// A depot's `preferences/<name>.toml`.
    Depot,
    /// An application's `config.toml`.
    Config,
    /// A further file that an application reads, through `also_read`.
    ExtraConfig,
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
            Self::Config | Self::ExtraConfig | Self::GivenConfig => "config",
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
    /// A pipe or a device, which lies in no directory that means anything.
    Stream(PathBuf),
    Variable(String),
    Flag(String),
    ProgramDefaults,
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
            Setter::File(path) | Setter::Stream(path) => Some(path),
            _ => None,
        }
    }

    /// Where a relative path in the value starts, unless that is the working directory.
    #[cfg(feature = "preferences")]
    pub(crate) fn directory(&self) -> Option<&Path> {
        match self.setter.as_deref()? {
            Setter::File(path) => path.parent(),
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

    #[doc(hidden)]
    pub fn of_program_defaults() -> Self {
        Self { layer: Layer::Default, setter: Some(Arc::new(Setter::ProgramDefaults)), line: 0 }
    }

    #[doc(hidden)]
    pub fn in_stream(&self, path: &Path) -> Self {
        Self { setter: Some(Arc::new(Setter::Stream(path.to_owned()))), ..self.clone() }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.setter.as_deref() {
            Some(Setter::File(path) | Setter::Stream(path)) => write!(f, "{}:{}", path.display(), self.line),
            Some(Setter::Variable(name)) => write!(f, "the variable {name}"),
            None if self.layer == Layer::Default => f.write_str("the declared default"),
            Some(Setter::Flag(name)) => write!(f, "the flag {name}"),
            Some(Setter::ProgramDefaults) => f.write_str("the program's defaults"),
            None if self.layer == Layer::Shipped => f.write_str("the program's shipped preferences"),
            None => f.write_str("a value that the program set"),
        }
    }
}
