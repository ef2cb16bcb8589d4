//! What a context knows of the application that was installed in it.

use std::path::{Path, PathBuf};

use scratch_manifest::preferences::LayerTable;
use scratch_manifest::preferences::declared::Finding;
use scratch_manifest::{Layer, Node, Table};

use super::environment::Environment;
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
    /// Further files that are only read, lowest first.
    pub(crate) extra_files: Vec<PathBuf>,
    /// What its variables start with, such as `MY_APP_`. `None` if it has none.
    pub(crate) prefix: Option<String>,
    pub(crate) defaults: Option<Node>,
    /// One for each `--set` and flag, lowest first, laid out as the file is.
    pub(crate) flags: Vec<Table>,
    /// The subcommand that sets preferences, if it has one.
    pub(crate) config_command: Option<String>,
    /// Read its variables, and list those that are not read. Through pointers, only an application links them.
    pub(crate) variable_tables: fn(&Environment, &Self) -> Result<Vec<LayerTable>>,
    pub(crate) unread_variables: fn(&Environment, &Self) -> Vec<Finding>,
}

impl Application {
    /// What follows the prefix in `variable`, if it is one of this application's.
    pub(crate) fn strip_prefix<'v>(&self, variable: &'v str) -> Option<&'v str> {
        let prefix = self.prefix.as_ref()?;
        let (start, rest) = variable.split_at_checked(prefix.len())?;
        imp::same_variable(start, prefix).then_some(rest)
    }

    /// Its variable for the key with these `parts`.
    pub(crate) fn variable_for(&self, parts: &[impl AsRef<str>]) -> Option<String> {
        let parts = Vec::from_iter(parts.iter().map(AsRef::as_ref));
        Some(self.prefix.clone()? + &parts.join("__").to_uppercase().replace('-', "_"))
    }

    pub(crate) fn defaults(&self) -> Option<&Table> {
        self.defaults.as_ref()?.as_table()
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

/// The tables of the dependencies in a file or flag. What `owner` declares there is its own.
pub(crate) fn dependencies(root: &Table, owner: &Package) -> Option<Table> {
    let mut all = root.get(DEPENDENCIES)?.as_table()?.clone();
    let is_declared =
        |key: &[&str]| owner.declarations().knows(&Vec::from_iter(key.iter().map(|it| (*it).to_owned())));
    let own = Vec::from_iter(
        all.iter().map(|(key, _)| key.to_owned()).filter(|key| is_declared(&[DEPENDENCIES, key])),
    );
    own.iter().for_each(|key| drop(all.remove(key)));
    (!all.is_empty() || !is_declared(&[DEPENDENCIES])).then_some(all)
}
