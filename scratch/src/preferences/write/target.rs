//! Changing one scope's file: lock, read, change, replace.

use std::cell::RefCell;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use scratch_manifest::preferences::declared::{Meaning, node_at};
use scratch_manifest::preferences::{LOCAL_FILE, LayerTable, MANIFEST_SECTIONS};
use scratch_manifest::{Document, Layer, Node, Table, render};

use super::declared::{DeclaredRules, Sequel, Sides};
use super::scope::Scope;
use crate::context::application::DEPENDENCIES;
use crate::document::{self, Scaffolding};
use crate::fs::replace::LockedFile;
use crate::preferences::advice::with_way_to_edit;
use crate::preferences::read::layers::{self, Reader, Source};
use crate::preferences::read::{application, secret_keys};
use crate::{Context, Error, ErrorKind, Package, Result};

/// A package's tables in one file. Only a manifest can have more than one.
#[derive(Clone, PartialEq)]
pub(super) struct ScopeTables {
    /// The workspace's table, when the root package has one too.
    pub(super) lower: Option<Table>,
    /// The one that writes go to.
    pub(super) table: Option<Table>,
}

type Change<'a> = Box<dyn FnOnce(&mut ScopeTables) -> Result<()> + 'a>;

/// Where [`ScopeTables`]'s tables stand, or would.
struct Paths {
    lower: Option<Vec<String>>,
    table: Vec<String>,
}

/// One package's place in one scope.
pub(super) struct Target<'a> {
    context: &'a Context,
    pub(super) package: &'a Package,
    pub(super) source: Source<'a>,
    pub(super) file: PathBuf,
    lower: Vec<Source<'a>>,
    higher: Vec<Source<'a>>,
    pub(super) rules: DeclaredRules<'a>,
    /// The one key that the caller chose a value for, if the write is of one key.
    pub(super) chosen: Option<Vec<String>>,
    may_divert: bool,
    pub(super) sequel: RefCell<Sequel>,
}

impl<'a> Target<'a> {
    pub(super) fn new(context: &'a Context, package: &'a Package, scope: Scope) -> Result<Self> {
        let application = context.application().filter(|_| scope == Scope::Auto);
        let (source, file) = match (application, scope, context.project_manifest()?) {
            (Some(application), ..) => {
                let file = application.require_file()?;
                (
                    Source::Config { file, owner: &application.package, layer: application.layer() },
                    file.to_owned(),
                )
            }
            (_, Scope::Auto | Scope::Project, Some(manifest)) => {
                (Source::Project(manifest), manifest.to_owned())
            }
            (_, Scope::Local, Some(manifest)) => {
                (Source::Local(manifest), manifest.with_file_name(LOCAL_FILE))
            }
            (_, Scope::Auto | Scope::Depot, _) => {
                let depot = &context.depots()[0];
                (Source::Depot(depot), Reader::new(context, package).depot_file(&depot.preferences()?)?.0)
            }
            (_, Scope::Project | Scope::Local, None) => {
                let message = format!(
                    "cannot write the preferences of {package} to `Scope::{scope:?}`: there is no active project; \
                     run under Cargo, set SCRATCH_PROJECT, or use `Scope::Depot`"
                );
                return Err(Error::new(ErrorKind::NoProject, message));
            }
        };
        let mut sources = layers::sources(context)?.into_iter();
        let lower = sources.by_ref().take_while(|candidate| *candidate != source).collect();
        Ok(Self {
            context,
            package,
            source,
            file,
            lower,
            higher: sources.collect(),
            rules: DeclaredRules::new(context, package),
            chosen: None,
            may_divert: scope == Scope::Auto,
            sequel: RefCell::default(),
        })
    }

    /// Everything beneath the table that writes go to, merged.
    pub(super) fn below(&self, stored: &ScopeTables) -> Result<Table> {
        self.alone(&ScopeTables { table: None, ..stored.clone() })
    }

    /// What loads when nothing is above.
    pub(super) fn alone(&self, stored: &ScopeTables) -> Result<Table> {
        Ok(self.rules.declarations.merge_all(self.up_to(stored)?)?)
    }

    /// The tables of the lower layers and of this scope: what loads when nothing is above.
    pub(super) fn up_to(&self, stored: &ScopeTables) -> Result<Vec<LayerTable>> {
        let lower = Reader::new(self.context, self.package).tables(&self.lower)?;
        Ok(self.rules.present([lower, self.own(stored)].concat()))
    }

    pub(super) fn own(&self, stored: &ScopeTables) -> Vec<LayerTable> {
        let tables = stored.lower.iter().chain(&stored.table);
        tables.map(|table| LayerTable { layer: self.source.layer(), table: table.clone() }).collect()
    }

    pub(super) fn above(&self) -> Result<Vec<LayerTable>> {
        Ok(self.rules.present(Reader::new(self.context, self.package).tables(&self.higher)?))
    }

    /// Runs `change` on the tables as they load, and makes what the file is to hold of its result.
    fn apply(&self, stored: &mut ScopeTables, change: Change<'_>) -> Result<()> {
        if self.rules.declarations.is_empty() {
            return change(stored);
        }
        let mut presented = self.rules.present(self.own(stored)).into_iter().map(|it| it.table);
        let [lower, table] =
            [&stored.lower, &stored.table].map(|it| it.as_ref().and_then(|_| presented.next()));
        let before = ScopeTables { lower, table };
        let mut after = before.clone();
        self.sequel.take();
        change(&mut after)?;
        // Setting one key must work while a lower layer is broken.
        let needs_below = self.chosen.is_none() || self.source.layer() == Layer::Project;
        let empty = Table::default();
        let below =
            if needs_below && after.table != before.table { self.below(&before)? } else { empty.clone() };
        for (slot, before, after) in
            [(&mut stored.lower, before.lower, after.lower), (&mut stored.table, before.table, after.table)]
        {
            // A chosen value moves to its present key, even if it is the same.
            let is_under_former_key = || match self.rules.declarations.meaning(self.chosen.as_ref()?) {
                Meaning::Key(it) => it
                    .was
                    .iter()
                    .find_map(|was| self.rules.declarations.former_value(slot.as_ref()?, it, was)),
                _ => None,
            };
            if before == after && is_under_former_key().is_none() {
                continue;
            }
            let sides = Sides {
                layer: self.source.layer(),
                written: slot.as_ref().unwrap_or(&empty),
                before: before.as_ref().unwrap_or(&empty),
                below: &below,
                chosen: self.chosen.as_deref(),
                may_divert: self.may_divert,
            };
            *slot = after
                .map(|after| self.rules.settle(after, &sides, &mut self.sequel.borrow_mut()))
                .transpose()?;
        }
        Ok(())
    }

    /// Has the user's own file lose each secret that loads from it and that the caller `has_removed`. If the
    /// caller named the scope, that file is not ours to change.
    pub(super) fn divert_removals(&self, loaded: &Table, has_removed: &dyn Fn(&[String]) -> bool) {
        for secret in self.rules.declarations.iter().filter(|it| it.is_secret) {
            let is_below =
                node_at(loaded, &secret.key).is_some_and(|node| node.origin.layer() < self.source.layer());
            if self.source.layer() == Layer::Project && is_below && has_removed(&secret.key) {
                let mut sequel = self.sequel.borrow_mut();
                if self.may_divert {
                    sequel.secrets.push((secret.key.clone(), None));
                } else {
                    sequel.warnings.push(format!(
                        "preference `{}` of {} was not removed: it is a secret in the user's own file; leave out the scope",
                        secret.name(),
                        self.package
                    ));
                }
            }
        }
    }

    /// What the file holds now.
    pub(super) fn stored(&self) -> Result<ScopeTables> {
        Ok(self.find(&self.read()?.root)?.1)
    }

    /// Applies a `change` that may run twice: first without the lock, since a call that changes
    /// nothing must create nothing and needs no right to write.
    pub(super) fn update(&self, change: &dyn Fn(&mut ScopeTables) -> Result<()>) -> Result<()> {
        let before = self.stored()?;
        let mut after = before.clone();
        self.apply(&mut after, Box::new(change))?;
        if self.is_same(&before, &after) { Ok(()) } else { self.update_once(Box::new(change)) }
    }

    /// Applies `change` under the lock.
    pub(super) fn update_once(&self, change: Change<'_>) -> Result<()> {
        let with_advice = |error: Error| match self.source {
            Source::Depot(_) => error.in_depot(),
            _ => error.if_refused(&format!("{} and its directory must be writable", self.file.display())),
        };
        self.require_manifest()?;
        let locked = LockedFile::acquire(&self.file, self.context.lock_timeout()).map_err(with_advice)?;
        let document = self.read()?;
        let (_, before) = self.find(&document.root)?;
        let mut after = before.clone();
        self.apply(&mut after, change)?;
        if self.is_same(&before, &after) {
            return Ok(());
        }

        let document = self.refreshed(document, &before)?;
        let secrets = after.table.as_ref().map(|table| self.rules.declarations.secrets_in(table));
        if let Some(secrets) = secrets.filter(|it| !it.is_empty() && self.source.layer() == Layer::Depot) {
            secret_keys::add(&self.file, &secrets).map_err(with_advice)?;
        }
        let contents = self.edited(&document, after)?;
        match self.source {
            Source::Depot(_) | Source::Local(_) if contents.is_empty() => locked.remove(),
            Source::Local(manifest) if !self.file.exists() => {
                locked.replace(&contents).inspect(|()| touch(manifest))
            }
            _ => locked.replace(&contents),
        }
        .map_err(with_advice)
    }

    /// Whether the package's keys stand at the top of the file.
    fn is_whole_file(&self) -> bool {
        match self.source {
            Source::Config { owner, .. } => owner == self.package,
            source => source.layer() == Layer::Depot,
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

    fn read(&self) -> Result<Document> {
        Ok(Document::read(&self.file).map_err(|error| with_way_to_edit(error.into()))?.unwrap_or_default())
    }

    /// An editor or `cargo add` takes no lock of ours, and a closure may have run for long.
    fn refreshed(&self, document: Document, before: &ScopeTables) -> Result<Document> {
        if fs::read(&self.file).unwrap_or_default() == document.encoding.encode(&document.text) {
            return Ok(document);
        }
        let current = self.read()?;
        if self.find(&current.root)?.1 == *before {
            return Ok(current);
        }
        let message = format!(
            "the preferences of {} in {} were edited during this save, so nothing was written; try again",
            self.package,
            self.file.display()
        );
        Err(Error::new(ErrorKind::Conflict, message).at(&self.file))
    }

    fn find(&self, root: &Table) -> Result<(Paths, ScopeTables)> {
        let mut found = match self.source.tables_in(root, self.package) {
            // Such as `solver = "1.0"` under `[dependencies]`, which setting one of its keys mends.
            Err(error) if error.kind() == ErrorKind::Parse && self.mends_config() => Vec::new(),
            found => found?,
        }
        .into_iter();
        let ((path, table), (lower_path, lower)) = (found.next_back().unzip(), found.next().unzip());
        let path = path.map_or_else(|| self.new_path(root), Ok)?;
        Ok((Paths { lower: lower_path, table: path }, ScopeTables { lower, table }))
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

    fn edited(&self, document: &Document, after: ScopeTables) -> Result<Vec<u8>> {
        let (paths, _) = self.find(&document.root)?;
        let mut root = document.root.clone();
        if let Some(path) = &paths.lower {
            self.place(&mut root, path, after.lower)?;
        }
        self.place(&mut root, &paths.table, after.table)?;
        document::edited(&self.file, document, &root, Scaffolding(paths.table.len().saturating_sub(1)))
    }

    /// An application shares the top of its file with the table of its dependencies.
    fn place_at_top(&self, root: &mut Table, mut table: Table) -> Result<()> {
        if let Source::Config { .. } = self.source {
            let theirs = application::dependencies(root);
            if table.get(DEPENDENCIES).is_some_and(|own| own.as_table().or(theirs).is_some()) {
                let message = format!(
                    "cannot store preference `{DEPENDENCIES}` of {} in {}: that table is for the preferences of libraries",
                    self.package,
                    self.file.display()
                );
                return Err(Error::new(ErrorKind::Unrepresentable, message).at(&self.file));
            }
            theirs.into_iter().for_each(|theirs| table.insert(DEPENDENCIES, theirs.clone().into()));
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

/// Cargo cannot watch a file that does not exist, but what reads the local layer at compile time
/// also watches the manifest.
fn touch(manifest: &Path) {
    let touched =
        File::options().write(true).open(manifest).and_then(|file| file.set_modified(SystemTime::now()));
    if let Err(error) = touched {
        log::debug!("cannot touch {manifest:?}, so Cargo may not notice the new local file: {error}");
    }
}
