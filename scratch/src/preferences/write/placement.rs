//! Where a package's tables stand in a scope's file.

use scratch_manifest::preferences::MANIFEST_SECTIONS;
use scratch_manifest::{Document, Layer, Node, Table, render};

use super::target::{ScopeTables, Target};
use crate::context::application::{DEPENDENCIES, dependencies};
use crate::document::{self, Scaffolding};
use crate::preferences::read::layers::Source;
use crate::{Error, ErrorKind, Result};

/// Where [`ScopeTables`]'s tables stand, or would.
struct TablePaths {
    lower: Option<Vec<String>>,
    table: Vec<String>,
}

impl Target<'_> {
    pub(super) fn tables_in(&self, root: &Table) -> Result<ScopeTables> {
        Ok(self.find(root)?.1)
    }

    /// Whether the package's keys stand at the top of the file.
    pub(super) fn is_whole_file(&self) -> bool {
        match self.source {
            Source::Config { owner, .. } => owner == self.package,
            source => source.layer() == Layer::Depot,
        }
    }

    fn find(&self, root: &Table) -> Result<(TablePaths, ScopeTables)> {
        let mut found = match self.source.tables_in(root, self.package) {
            // Such as `solver = "1.0"` under `[dependencies]`, which setting one of its keys mends.
            Err(error) if error.kind() == ErrorKind::Parse && self.mends_config() => Vec::new(),
            found => found?,
        }
        .into_iter();
        let ((path, table), (lower_path, lower)) = (found.next_back().unzip(), found.next().unzip());
        let path = path.map_or_else(|| self.new_path(root), Ok)?;
        Ok((TablePaths { lower: lower_path, table: path }, ScopeTables { lower, table }))
    }

    /// A library has no place in the file of an application that declares the whole table as its own.
    pub(super) fn require_place(&self) -> Result<()> {
        match self.source {
            Source::Config { owner, .. }
                if owner != self.package
                    && owner
                        .declarations()
                        .knows(&[DEPENDENCIES, self.package.name()].map(str::to_owned)) =>
            {
                let message = format!(
                    "cannot store the preferences of {} in {}: `{DEPENDENCIES}` is a preference of {owner} there; use `Scope::Depot`",
                    self.package,
                    self.file.display()
                );
                Err(Error::new(ErrorKind::Unrepresentable, message).at(&self.file))
            }
            _ => Ok(()),
        }
    }

    fn mends_config(&self) -> bool {
        self.chosen.is_some() && matches!(self.source, Source::Config { .. })
    }

    fn new_path(&self, root: &Table) -> Result<Vec<String>> {
        let name = self.package.name().to_owned();
        match self.source {
            Source::Project(_) => {}
            Source::Config { .. } => return Ok(vec![DEPENDENCIES.to_owned(), name]),
            _ => return Ok(vec![name]),
        }
        let [workspace, package] = MANIFEST_SECTIONS;
        let section = if root.get(workspace).is_some() { workspace } else { package };
        let preferences = match root.at(&[section, "metadata"]).and_then(Node::as_table) {
            Some(metadata) => metadata.spelling_of("preferences")?,
            None => "preferences".to_owned(),
        };
        Ok(vec![section.to_owned(), "metadata".to_owned(), preferences, name])
    }

    /// The contents of the file once it holds `after`.
    pub(super) fn edited(&self, document: &Document, after: ScopeTables) -> Result<Vec<u8>> {
        let (paths, _) = self.find(&document.root)?;
        let mut root = document.root.clone();
        if let Some(path) = &paths.lower {
            self.place(&mut root, path, after.lower)?;
        }
        self.place(&mut root, &paths.table, after.table)?;
        if let Some(key) = &self.chosen {
            document::keep_handwritten(document, &mut root, &[&paths.table[..], key].concat());
        }
        document::edited(&self.file, document, &root, Scaffolding(paths.table.len().saturating_sub(1)))
    }

    /// An application shares the top of its file with the table of its dependencies.
    fn place_at_top(&self, root: &mut Table, mut table: Table) -> Result<()> {
        if let Source::Config { owner, .. } = self.source {
            let theirs = dependencies(root, owner);
            let is_in_the_way = |own: &Node| own.as_table().is_none() && theirs.is_some();
            if dependencies(&table, owner).is_some() || table.get(DEPENDENCIES).is_some_and(is_in_the_way) {
                let message = format!(
                    "cannot store preference `{DEPENDENCIES}` of {} in {}: that table is for the preferences of libraries, unless the program declares it",
                    self.package,
                    self.file.display()
                );
                return Err(Error::new(ErrorKind::Unrepresentable, message).at(&self.file));
            }
            if let Some((theirs, shared)) =
                theirs.and_then(|theirs| Some((theirs, table.table_entry(DEPENDENCIES)?)))
            {
                theirs.into_entries().for_each(|(name, node)| shared.insert(name, node));
            }
        }
        *root = table;
        Ok(())
    }

    fn place(&self, root: &mut Table, path: &[String], table: Option<Table>) -> Result<()> {
        let Some((name, parents)) = path.split_last() else {
            return self.place_at_top(root, table.unwrap_or_default());
        };
        let parent = parents.iter().try_fold(root, |table, key| table.table_entry(key)).ok_or_else(|| {
            let (file, path) = (self.file.display(), render::dotted(path));
            let message = format!(
                "cannot write `[{path}]` to {file}: `{}` is not a table; make it one",
                render::dotted(&parents[..parents.len().min(2)])
            );
            Error::new(ErrorKind::Parse, message).at(&self.file)
        })?;
        match table {
            Some(table) => parent.insert(name, table.into()),
            None => drop(parent.remove(name)),
        }
        Ok(())
    }
}
