//! One scope's file during a write.

use std::fs::{self, File};
use std::io;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use scratch_manifest::preferences::LayerTable;
use scratch_manifest::{Document, Layer, Table};

use super::scope::Scope;
use super::{ignore, placement};
use crate::fs::replace::LockedFile;
use crate::preferences::advice::with_way_to_edit;
use crate::preferences::read::layers::Source;
use crate::preferences::read::{secret_keys, streams};
use crate::{Context, Error, ErrorKind, Package, Result, document};

/// A package's tables in one file, lowest first, with the keys that lead to each. Only a manifest can have two.
type Tables = Vec<(Vec<String>, Table)>;

pub(super) struct ScopeFile<'a> {
    package: &'a Package,
    pub(super) source: Source<'a>,
    pub(super) path: PathBuf,
    /// A call that changes nothing needs no right to write, so a refusal counts only once there is a change.
    lock: Result<LockedFile>,
    document: Document,
    stored: Tables,
    /// Where the last of them stands among the tables of all layers. Changes go to that one.
    pub(super) place: usize,
}

impl<'a> ScopeFile<'a> {
    pub(super) fn open(
        context: &'a Context,
        package: &'a Package,
        scope: Scope,
        locks: bool,
    ) -> Result<Self> {
        let (source, path) = placement::file_of(context, package, scope)?;
        if streams::is_stream(&path) {
            return Err(Error::io("write", &path, io::Error::other("it is not a regular file")));
        }
        let unlocked = || Err(Error::new(ErrorKind::ReadOnly, "the file is not locked"));
        let lock = if locks { LockedFile::acquire(&path, context.lock_timeout()) } else { unlocked() };
        let lock = match lock.map_err(|error| with_advice(source, error)) {
            Err(error) if error.kind() != ErrorKind::ReadOnly => return Err(error),
            lock => lock,
        };
        let (document, stored) = read(source, &path, package)?;
        Ok(Self { package, source, path, lock, document, stored, place: 0 })
    }

    pub(super) fn add_tables_to(&mut self, all: &mut Vec<LayerTable>) {
        let layer = self.source.layer();
        all.extend(self.stored.iter().map(|(_, table)| LayerTable { layer, table: table.clone() }));
        self.place = all.len() - 1;
    }

    pub(super) fn places(&self) -> RangeInclusive<usize> {
        self.place + 1 - self.stored.len()..=self.place
    }

    pub(super) fn stored_table(&self) -> &Table {
        &self.stored[self.stored.len() - 1].1
    }

    /// The file's data once it has `tables`. With none, the package's are removed.
    fn root_with(&mut self, tables: &[LayerTable]) -> Result<Table> {
        let (package, file) = (self.package, self.path.display());
        // An editor or `cargo add` takes no lock of ours, and a closure may have run for long.
        if fs::read(&self.path).unwrap_or_default() != self.document.text.as_bytes() {
            let (document, stored) = read(self.source, &self.path, package)?;
            if stored != self.stored {
                let message =
                    format!("the preferences of {package} in {file} were edited during this save; try again");
                return Err(Error::new(ErrorKind::Conflict, message).at(&self.path));
            }
            self.document = document;
        }
        let mut root = self.document.root.clone();
        let task = format!("cannot write the preferences of {package} to {file}");
        for (index, (path, stored)) in self.stored.iter().enumerate() {
            let table = tables.get(index).map(|it| &it.table);
            if table.map_or_else(|| path.is_empty() || root.at(path).is_some(), |table| table != stored) {
                placement::place(self.source, &mut root, path, table)
                    .map_err(|it| it.within(&task).at(&self.path))?;
            }
        }
        Ok(root)
    }

    /// Fails where the file cannot be written. Else returns the step that stores `tables`, if they are a change.
    pub(super) fn prepare(
        mut self,
        tables: &[LayerTable],
        spares_comments: bool,
    ) -> Result<Option<impl FnOnce() -> Result<()> + use<'a>>> {
        let is_same = tables.iter().map(|it| &it.table).eq(self.stored.iter().map(|(_, table)| table));
        let root = if is_same { None } else { Some(self.root_with(tables)?) };
        let Some(root) = root.filter(|root| *root != self.document.root) else { return Ok(None) };
        let contents = document::edited(&self.path, &self.document, &root, spares_comments)?;
        let secrets =
            tables.last().map_or(Vec::new(), |it| self.package.declarations().secrets_in(&it.table));
        let (source, path, lock) = (self.source, self.path, self.lock?);
        lock.check_writable().map_err(|error| with_advice(source, error))?;
        if source.layer() == Layer::Local && !contents.is_empty() {
            ignore::ensure(&path).map_err(|error| with_advice(source, error))?;
        }
        Ok(Some(move || {
            let stored = match source {
                Source::Depot(_) | Source::Local(_) if contents.is_empty() => lock.remove(),
                Source::Depot(_) => secret_keys::add(&path, &secrets).and_then(|()| lock.replace(&contents)),
                // Cargo cannot watch a file that does not exist, but whatever reads this one watches the manifest.
                Source::Local(manifest) if !path.exists() => lock.replace(&contents).inspect(|()| {
                    let manifest = File::options().write(true).open(manifest);
                    let _ = manifest.and_then(|it| it.set_modified(SystemTime::now()));
                }),
                _ => lock.replace(&contents),
            };
            stored.map_err(|error| with_advice(source, error))
        }))
    }
}

fn read(source: Source<'_>, path: &Path, package: &Package) -> Result<(Document, Tables)> {
    let document = Document::read(path).map_err(|error| with_way_to_edit(error.into()))?.unwrap_or_default();
    let mut tables = match (source.tables_in(&document.root, package), source) {
        // Such as `solver = "1.0"` under `[dependencies]`, which setting one of its keys mends.
        (Err(error), Source::Config { .. }) if error.kind() == ErrorKind::Parse => Vec::new(),
        (tables, _) => tables?,
    };
    if tables.is_empty() {
        tables.push((placement::new_path(source, &document.root, package)?, Table::default()));
    }
    Ok((document, tables))
}

fn with_advice(source: Source<'_>, error: Error) -> Error {
    match source {
        Source::Depot(_) => error.in_depot(),
        _ => error.if_refused("the file and its directory must be writable"),
    }
}
