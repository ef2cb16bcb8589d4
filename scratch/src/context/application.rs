//! What a context knows of the application that was installed in it.

use std::path::{Path, PathBuf};

use scratch_manifest::{Layer, Table};

use crate::fs::imp;
use crate::{Error, ErrorKind, Package, Result};

pub(crate) const FILE_NAME: &str = "config.toml";
/// In the application's file and flags, the table of its dependencies' tables.
pub(crate) const DEPENDENCIES: &str = "dependencies";

pub(crate) struct Application {
    pub(crate) name: String,
    pub(crate) package: Package,
    /// `None` without a home directory.
    pub(crate) file: Option<PathBuf>,
    /// Whether the user named the file, which then must exist and wins over the project.
    pub(crate) is_file_given: bool,
    /// One for each `--set` and flag, lowest first, laid out as the file is.
    pub(crate) flags: Vec<Table>,
    /// The subcommand that sets preferences, if it has one.
    pub(crate) config_command: Option<String>,
}

impl Application {
    /// What its variables start with, such as `MY_APP_`.
    pub(crate) fn prefix(&self) -> String {
        self.name.to_uppercase().replace(|character: char| !character.is_alphanumeric(), "_") + "_"
    }

    /// What follows the prefix in `variable`, if it has that.
    pub(crate) fn strip_prefix<'v>(prefix: &str, variable: &'v str) -> Option<&'v str> {
        let (start, rest) = variable.split_at_checked(prefix.len())?;
        imp::same_variable(start, prefix).then_some(rest)
    }

    /// The layer of its file.
    pub(crate) fn layer(&self) -> Layer {
        if self.is_file_given { Layer::GivenConfig } else { Layer::Config }
    }

    pub(crate) fn require_file(&self) -> Result<&Path> {
        if self.file.is_none() && !imp::HAS_FILES {
            return Err(super::depot::no_depot());
        }
        self.file.as_deref().ok_or_else(|| {
            let message = format!(
                "{} has no place for its settings: {} does not name a home directory; set it, or SCRATCH_CONFIG_HOME",
                self.name,
                imp::HOME_VARIABLE
            );
            Error::new(ErrorKind::NoDepot, message)
        })
    }
}
