//! The steps of every write: read, plan, check, write.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::time::SystemTime;

use scratch_manifest::preferences::declared::{Meaning, node_at};
use scratch_manifest::{Document, Layer, Table, render};

use super::declared::{FollowUp, TableViews};
use super::target::{ScopeTables, Target};
use crate::fs::replace::LockedFile;
use crate::preferences::advice::with_way_to_edit;
use crate::preferences::read::layers::Source;
use crate::preferences::read::{secret_keys, streams};
use crate::{Error, ErrorKind, Result};

/// A scope's file at one moment.
pub(super) struct ScopeFile {
    document: Document,
    written: ScopeTables,
    /// The same tables as they load: former keys renamed, and paths expanded.
    pub(super) loading: ScopeTables,
}

/// What the scope is to hold.
pub(super) struct Change {
    pub(super) tables: ScopeTables,
    pub(super) follow_up: FollowUp,
}

impl From<ScopeTables> for Change {
    fn from(tables: ScopeTables) -> Self {
        Self { tables, follow_up: FollowUp::default() }
    }
}

impl Target<'_> {
    /// Plans without the lock, since a call that changes nothing must create nothing and needs no right to
    /// write. Only if the file has changed by the time it is locked does `plan` run again.
    pub(super) fn update(&self, plan: &dyn Fn(ScopeTables) -> Result<Change>) -> Result<FollowUp> {
        self.refuse_stream()?;
        let first = self.read()?;
        let mut change = self.check(&first, plan(first.loading.clone())?)?;
        if self.is_same(&first.written, &change.tables) {
            return Ok(change.follow_up);
        }
        let locked = self.lock()?;
        let file = self.read()?;
        if file.written != first.written {
            change = self.check(&file, plan(file.loading.clone())?)?;
        }
        self.write(&locked, file, change)
    }

    pub(super) fn lock(&self) -> Result<LockedFile> {
        self.require_manifest()?;
        self.require_place()?;
        self.refuse_stream()?;
        LockedFile::acquire(&self.file, self.context.lock_timeout()).map_err(|error| self.with_advice(error))
    }

    fn refuse_stream(&self) -> Result<()> {
        if streams::is_stream(&self.file) {
            return Err(Error::io("write", &self.file, io::Error::other("it is not a regular file")));
        }
        Ok(())
    }

    pub(super) fn read(&self) -> Result<ScopeFile> {
        let document = Document::read(&self.file).map_err(|error| with_way_to_edit(error.into()))?;
        let document = document.unwrap_or_default();
        let written = self.tables_in(&document.root)?;
        let mut presented = self.rules.present(self.own(&written)).into_iter().map(|it| it.table);
        let [lower, table] =
            [&written.lower, &written.table].map(|it| it.as_ref().and_then(|_| presented.next()));
        Ok(ScopeFile { document, written, loading: ScopeTables { lower, table } })
    }

    /// Refuses what breaks a declaration, and turns tables as they load into tables as they are written.
    pub(super) fn check(&self, file: &ScopeFile, planned: Change) -> Result<Change> {
        if self.rules.declarations.is_empty() {
            return Ok(planned);
        }
        let (Change { tables: after, mut follow_up }, before) = (planned, &file.loading);
        // Setting one key must work while a lower layer is broken.
        let needs_below = self.chosen.is_none() || self.source.layer() == Layer::Project;
        let empty = Table::default();
        let below =
            if needs_below && after.table != before.table { self.below(before)? } else { empty.clone() };
        let mut tables = file.written.clone();
        for (slot, before, after) in
            [(&mut tables.lower, &before.lower, after.lower), (&mut tables.table, &before.table, after.table)]
        {
            let written = slot.as_ref().unwrap_or(&empty);
            if *before == after && !self.is_chosen_under_former_key(written) {
                continue;
            }
            let views = TableViews {
                layer: self.source.layer(),
                written,
                before: before.as_ref().unwrap_or(&empty),
                below: &below,
                chosen: self.chosen.as_deref(),
                may_divert: self.may_divert,
                writes_defaults: self.writes_defaults,
            };
            *slot = after.map(|after| self.rules.settle(after, &views, &mut follow_up)).transpose()?;
        }
        Ok(Change { tables, follow_up })
    }

    /// Returns what is left to do once the lock is released.
    pub(super) fn write(&self, locked: &LockedFile, file: ScopeFile, change: Change) -> Result<FollowUp> {
        let Change { tables, mut follow_up } = change;
        if self.is_same(&file.written, &tables) {
            return Ok(follow_up);
        }
        let secrets =
            tables.table.as_ref().map(|table| self.rules.declarations.secrets_in(table)).unwrap_or_default();
        let value = |tables: &ScopeTables, key| node_at(tables.table.as_ref()?, key).cloned();
        if let Some(key) = secrets.iter().find(|key| value(&tables, key) != value(&file.written, key)) {
            let remedy = secret_keys::if_others_can_read(&self.file);
            follow_up.warnings.extend(
                remedy.map(|it| format!("preference `{}` of {} {it}", render::dotted(key), self.package)),
            );
        }
        let document = self.refreshed(file)?;
        if !secrets.is_empty() && self.source.layer() == Layer::Depot {
            secret_keys::add(&self.file, &secrets).map_err(|error| self.with_advice(error))?;
        }
        let contents = self.edited(&document, tables)?;
        let written = match self.source {
            Source::Depot(_) | Source::Local(_) if contents.is_empty() => locked.remove(),
            Source::Local(manifest) if !self.file.exists() => {
                locked.replace(&contents).inspect(|()| touch(manifest))
            }
            _ => locked.replace(&contents),
        };
        written.map_err(|error| self.with_advice(error))?;
        Ok(follow_up)
    }

    /// A chosen value moves to its present key, even if it is the same.
    fn is_chosen_under_former_key(&self, written: &Table) -> bool {
        let declarations = self.rules.declarations;
        let Some(Meaning::Key(it)) = self.chosen.as_ref().map(|key| declarations.meaning(key)) else {
            return false;
        };
        it.was.iter().any(|was| declarations.former_value(written, it, was).is_some())
    }

    fn with_advice(&self, error: Error) -> Error {
        match self.source {
            Source::Depot(_) => error.in_depot(),
            _ => error.if_refused(&format!("{} and its directory must be writable", self.file.display())),
        }
    }

    /// An empty table is not worth creating, and at the top of a file there is none to remove.
    fn is_same(&self, before: &ScopeTables, after: &ScopeTables) -> bool {
        let is_empty = |stored: &ScopeTables| stored.table.as_ref().is_none_or(Table::is_empty);
        let had_none = before.table.is_none() || (self.is_whole_file() && is_empty(before));
        before == after || (had_none && is_empty(after))
    }

    fn require_manifest(&self) -> Result<()> {
        let is_missing = match self.source {
            Source::Project(manifest) => !manifest.exists(),
            Source::Local(manifest) => !manifest.parent().is_some_and(Path::exists),
            _ => false,
        };
        if !is_missing {
            return Ok(());
        }
        let message = format!(
            "cannot write {}: the active project does not exist; SCRATCH_PROJECT and `with_project` take the directory of a Cargo.toml",
            self.file.display()
        );
        Err(Error::new(ErrorKind::NoProject, message).at(&self.file))
    }

    /// An editor or `cargo add` takes no lock of ours, and a closure may have run for long.
    fn refreshed(&self, ScopeFile { document, written, .. }: ScopeFile) -> Result<Document> {
        if fs::read(&self.file).unwrap_or_default() == document.encoding.encode(&document.text) {
            return Ok(document);
        }
        let current = self.read()?;
        if current.written == written {
            return Ok(current.document);
        }
        let message = format!(
            "the preferences of {} in {} were edited during this save, so nothing was written; try again",
            self.package,
            self.file.display()
        );
        Err(Error::new(ErrorKind::Conflict, message).at(&self.file))
    }
}

/// Cargo cannot watch a file that does not exist, but what reads the local layer at compile time
/// also watches the manifest.
fn touch(manifest: &Path) {
    let touched =
        File::options().write(true).open(manifest).and_then(|file| file.set_modified(SystemTime::now()));
    if let Err(error) = touched {
        log::debug!("cannot touch {manifest:?}, so Cargo may not notice the new local file: {error}");
    }
}
