//! One scope's file during a write.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use scratch_manifest::preferences::LayerTable;
use scratch_manifest::{Document, Layer, Node, Table};

use super::scope::Scope;
use super::{ignore, keys, placement};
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
    pub(super) stored: Tables,
    /// What they are to be. Changes go to the last.
    pub(super) tables: Tables,
    pub(super) is_cleared: bool,
    /// Whether a key has moved to another table, so that its comments cannot stay beside it.
    pub(super) has_moved_key: bool,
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
        let tables = stored.clone();
        Ok(Self {
            package,
            source,
            path,
            lock,
            document,
            stored,
            tables,
            is_cleared: false,
            has_moved_key: false,
        })
    }

    pub(super) fn own(&mut self) -> &mut Table {
        &mut self.tables.last_mut().expect("`read` gives at least one").1
    }

    pub(super) fn layer_tables(&self) -> impl Iterator<Item = LayerTable> {
        self.tables.iter().map(|(_, table)| LayerTable { layer: self.source.layer(), table: table.clone() })
    }

    /// What the file is to hold, if that differs from what it does.
    pub(super) fn contents(&mut self) -> Result<Option<Vec<u8>>> {
        if self.tables == self.stored && !self.is_cleared {
            return Ok(None);
        }
        // An editor or `cargo add` takes no lock of ours, and a closure may have run for long.
        if fs::read(&self.path).unwrap_or_default() != self.document.text.as_bytes() {
            let (document, stored) = read(self.source, &self.path, self.package)?;
            if stored != self.stored {
                let (package, file) = (self.package, self.path.display());
                let message =
                    format!("the preferences of {package} in {file} were edited during this save; try again");
                return Err(Error::new(ErrorKind::Conflict, message).at(&self.path));
            }
            self.document = document;
        }
        let mut root = self.document.root.clone();
        for ((path, table), (_, stored)) in self.tables.iter().zip(&self.stored) {
            if table != stored || (self.is_cleared && (path.is_empty() || root.at(path).is_some())) {
                let node = (!self.is_cleared).then(|| Node::from(table.clone()));
                let task =
                    format!("cannot write the preferences of {} to {}", self.package, self.path.display());
                placement::place(self.source, &mut root, path, node)
                    .map_err(|it| it.within(&task).at(&self.path))?;
                if table.iter().all(|(_, node)| node.as_table().is_some()) {
                    keys::mark_disposable(&mut root, path);
                }
            }
        }
        let is_changed = root != self.document.root;
        is_changed
            .then(|| document::edited(&self.path, &self.document, &root, self.has_moved_key))
            .transpose()
    }

    /// Fails where the file cannot be written. Else returns the step that stores `contents`.
    pub(super) fn prepare(mut self, contents: Vec<u8>) -> Result<impl FnOnce() -> Result<()>> {
        let secrets = self.package.declarations().secrets_in(self.own());
        let (source, path, lock) = (self.source, self.path, self.lock?);
        lock.check_writable().map_err(|error| with_advice(source, error))?;
        if source.layer() == Layer::Local && !contents.is_empty() {
            ignore::ensure(&path).map_err(|error| with_advice(source, error))?;
        }
        Ok(move || {
            let stored = match source {
                Source::Depot(_) | Source::Local(_) if contents.is_empty() => lock.remove(),
                Source::Depot(_) => secret_keys::add(&path, &secrets).and_then(|()| lock.replace(&contents)),
                // Cargo cannot watch a file that does not exist, but whatever reads this one watches the manifest.
                Source::Local(manifest) if !path.exists() => lock.replace(&contents).inspect(|()| {
                    let _ = File::options()
                        .write(true)
                        .open(manifest)
                        .and_then(|it| it.set_modified(SystemTime::now()));
                }),
                _ => lock.replace(&contents),
            };
            stored.map_err(|error| with_advice(source, error))
        })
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
