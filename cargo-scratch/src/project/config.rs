//! What Cargo's configuration files say about `SCRATCH_PROJECT`.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use toml::{Table, Value};

use super::{MANIFEST, Project};
use crate::failure::{Failure, Result};

pub(crate) const VARIABLE: &str = "SCRATCH_PROJECT";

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
        let home = std::env::var_os("CARGO_HOME").filter(|home| !home.is_empty()).map(PathBuf::from);
        let home = home.or_else(|| Some(std::env::home_dir()?.join(".cargo")));
        let directories = project.directory().ancestors().map(|directory| directory.join(".cargo"));
        let read = |file: PathBuf| Self::in_config(&file, &parse(&file, &fs::read(&file).ok()?).ok()?);
        directories.chain(home).map(|directory| file_in(&directory)).filter_map(read).collect()
    }

    pub(crate) fn in_config(file: &Path, config: &Table) -> Option<Self> {
        let entry = config.get("env")?.get(VARIABLE)?;
        let value = entry.get("value").unwrap_or(entry).as_str().map(PathBuf::from);
        let is_relative = entry.get("relative").and_then(Value::as_bool) == Some(true);
        let base = file.ancestors().nth(2).filter(|_| is_relative).unwrap_or(Path::new(""));
        // A path that stays relative means something else in each working directory.
        let path = value.map(|value| base.join(value)).filter(|path| path.is_absolute());
        Some(Self { file: file.to_owned(), is_string: entry.is_str(), path })
    }

    pub(crate) fn means(&self, project: &Project) -> bool {
        self.path.as_ref().is_some_and(|path| project.is_root(path) || project.is_root(&path.join(MANIFEST)))
    }
}

/// The project's own configuration file, which need not exist.
pub(crate) fn file_of(project: &Project) -> PathBuf {
    file_in(&project.directory().join(".cargo"))
}

/// Where both are there, Cargo reads only the one with the older name.
fn file_in(directory: &Path) -> PathBuf {
    Some(directory.join("config")).filter(|older| older.exists()).unwrap_or(directory.join("config.toml"))
}

/// Accepts what Cargo accepts: TOML in UTF-8.
pub(crate) fn parse(file: &Path, bytes: &[u8]) -> Result<Table> {
    let text = str::from_utf8(bytes).ok().filter(|text| !text.contains('\0')).ok_or_else(|| {
        Failure::cannot("read", file, io::Error::other("it is not UTF-8"))
            .with_help("save it as UTF-8; Cargo reads no other encoding either")
    })?;
    text.parse().map_err(|error: toml::de::Error| {
        // The line itself is not quoted, since it may hold a token.
        let before = text.get(..error.span().map_or(0, |span| span.start)).unwrap_or(text);
        let line = before.matches('\n').count() + 1;
        let column = before.chars().rev().take_while(|character| *character != '\n').count() + 1;
        Failure::new(format!("{}:{line}:{column}: invalid TOML: {}", file.display(), error.message()))
    })
}
