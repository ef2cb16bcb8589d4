//! What Cargo's configuration files say about `SCRATCH_PROJECT`.

use std::fs;
use std::path::{Path, PathBuf};

use scratch_clap::terminal::{Error, Result};
use scratch_manifest::workspace::{config_file, own_cargo_home};
use scratch_manifest::{Document, Node, Table};

use super::{MANIFEST, Project, VARIABLE};

/// One file's `env.SCRATCH_PROJECT`.
pub(crate) struct Naming {
    pub(crate) file: PathBuf,
    /// Whether it is written as a string. Cargo cannot merge that with a table, and stops.
    pub(crate) is_string: bool,
    path: Option<PathBuf>,
}

impl Naming {
    /// Those that apply in the project's directory, the one that wins first.
    pub(crate) fn all(project: &Project) -> Vec<Self> {
        let directories = project.directory().ancestors().map(|directory| directory.join(".cargo"));
        let read = |file: PathBuf| Self::in_config(&file, &parse(&file, &fs::read(&file).ok()?).ok()?);
        directories.chain(own_cargo_home()).filter_map(|it| read(config_file(&it))).collect()
    }

    pub(crate) fn in_config(file: &Path, config: &Table) -> Option<Self> {
        let entry = config.at(&["env", VARIABLE])?;
        let field = |name| entry.as_table()?.get(name);
        let value = field("value").unwrap_or(entry).as_str().map(PathBuf::from);
        let is_relative = field("relative").and_then(Node::as_bool) == Some(true);
        let base = file.ancestors().nth(2).filter(|_| is_relative).unwrap_or(Path::new(""));
        // A path that stays relative means something else in each working directory.
        let path = value.map(|value| base.join(value)).filter(|path| path.is_absolute());
        Some(Self { file: file.to_owned(), is_string: entry.as_str().is_some(), path })
    }

    pub(crate) fn means(&self, project: &Project) -> bool {
        self.path.as_ref().is_some_and(|path| project.is_root(path) || project.is_root(&path.join(MANIFEST)))
    }
}

/// The project's own configuration file, which need not exist.
pub(crate) fn file_of(project: &Project) -> PathBuf {
    config_file(&project.directory().join(".cargo"))
}

/// Accepts what Cargo accepts: TOML in UTF-8.
pub(crate) fn parse(file: &Path, bytes: &[u8]) -> Result<Table> {
    let text = str::from_utf8(bytes).ok().filter(|text| !text.contains('\0'));
    let help = "save it as UTF-8; Cargo reads no other encoding either";
    let text = text.ok_or_else(|| Error::cannot("read", file, "it is not UTF-8").help(help))?;
    Document::parse(Some(file), text).map_err(Error::new)
}
