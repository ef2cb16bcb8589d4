//! A whole `Artifacts.toml`. Each name is checked only when it is asked for, so one bad entry stops no other.

use std::path::{Path, PathBuf};

use super::BindingEntry;
use crate::spelling::{excerpt, nearest};
use crate::{Document, Result, Table, render};

/// The file's name, beside a package's manifest.
pub const FILE_NAME: &str = "Artifacts.toml";
/// All the names that the file can have. The first file that binds a name counts.
pub const FILE_NAMES: [&str; 2] = [FILE_NAME, "JuliaArtifacts.toml"];

/// How many names a message lists.
const MAX_LISTED: usize = 12;

/// A parsed file.
pub struct ArtifactsFile {
    path: PathBuf,
    root: Table,
}

impl ArtifactsFile {
    /// `None` if there is no such file.
    pub fn read(path: &Path) -> Result<Option<Self>> {
        Ok(Document::read(path)?.map(|document| Self { path: path.to_owned(), root: document.root }))
    }

    /// Where it was read from.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The names, in the file's order. A top-level key that holds no table is somebody's extra.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.root.iter().filter(|(_, node)| render::is_section(node)).map(|(name, _)| name)
    }

    /// The entries of `name`; none if it is not bound.
    pub fn entries(&self, name: &str) -> Result<Vec<BindingEntry>> {
        self.root.get(name).map_or(Ok(Vec::new()), |node| BindingEntry::all(name, node))
    }

    /// What to tell someone who asked for a name that is not bound.
    pub fn advice_on(&self, unknown: &str) -> String {
        if let Some(name) = nearest(&excerpt(unknown), self.names()) {
            return format!("did you mean {name:?}?");
        }
        let names: Vec<String> = self.names().map(|name| format!("{:?}", excerpt(name))).collect();
        match names.len() {
            0 => "the file binds nothing; add to it with `cargo scratch artifact add`".to_owned(),
            1..=MAX_LISTED => format!("the file binds {}", names.join(", ")),
            all => format!("the file binds {} and {} more", names[..MAX_LISTED].join(", "), all - MAX_LISTED),
        }
    }
}
