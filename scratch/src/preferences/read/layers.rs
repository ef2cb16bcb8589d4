//! Reading each layer.

use std::io;
use std::io::ErrorKind::{NotADirectory, NotFound, PermissionDenied};
use std::path::{Path, PathBuf};

use scratch_manifest::preferences::{
    FoundTable, LOCAL_FILE, LayerTable, local_table, manifest_tables, variable_tables,
};
use scratch_manifest::spelling::same_name;
use scratch_manifest::{Document, Layer, Table};

use super::{application, secret_files, shipped};
use crate::context::application::dependencies;
use crate::context::{Depot, layout};
use crate::fs::directory;
use crate::fs::watch::Watch;
use crate::preferences::warnings::{self, Warning};
use crate::{Context, Error, ErrorKind, Package, Result};

/// Whether a file is there, as `stat` said.
type Presence = std::result::Result<(), io::ErrorKind>;

/// One place that preferences come from. The project's two hold its root manifest.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Source<'a> {
    /// The defaults that this application was given.
    Defaults(&'a Package),
    Shipped,
    Depot(&'a Depot),
    Project(&'a Path),
    Local(&'a Path),
    /// The file of the application `owner`.
    Config {
        file: &'a Path,
        owner: &'a Package,
        layer: Layer,
    },
    Environment,
    /// The command line of this application.
    Flags(&'a Package),
}

/// The sources of a context, lowest first.
pub(crate) fn sources(context: &Context) -> Result<Vec<Source<'_>>> {
    let manifest = context.project_manifest()?;
    let mut sources = Vec::from_iter(manifest.is_none().then_some(Source::Shipped));
    sources.extend(context.depots().iter().rev().map(Source::Depot));
    sources.extend(manifest.map(Source::Project).into_iter().chain(manifest.map(Source::Local)));
    sources.push(Source::Environment);
    if let Some(application) = context.application() {
        let owner = &application.package;
        let own = application.file.iter().map(|file| (file, application.layer()));
        let files = own.chain(application.extra_files.iter().map(|file| (file, Layer::ExtraConfig)));
        let files = files.map(|(file, layer)| Source::Config { file, owner, layer });
        for added in files.chain([Source::Defaults(owner), Source::Flags(owner)]) {
            sources.insert(sources.partition_point(|source| source.layer() <= added.layer()), added);
        }
    }
    Ok(sources)
}

impl Source<'_> {
    pub(crate) fn layer(self) -> Layer {
        match self {
            Self::Defaults(_) => Layer::Default,
            Self::Shipped => Layer::Shipped,
            Self::Depot(_) => Layer::Depot,
            Self::Project(_) => Layer::Project,
            Self::Local(_) => Layer::Local,
            Self::Config { layer, .. } => layer,
            Self::Environment => Layer::Environment,
            Self::Flags(_) => Layer::Flag,
        }
    }

    /// The tables of `package` in this source's parsed file, lowest first, each with the keys that lead to it.
    pub(crate) fn tables_in(self, root: &Table, package: &Package) -> Result<Vec<(Vec<String>, Table)>> {
        let owned = |found: FoundTable<'_>| (found.path, found.table.clone());
        let found = match self {
            Self::Project(_) => {
                return Ok(manifest_tables(root, package.name())?.into_iter().map(owned).collect());
            }
            Self::Local(_) | Self::Shipped => local_table(root, package.name())?.map(owned),
            // A program's own `dependencies` may hold anything, so a value that is no table is not a mistake here.
            Self::Defaults(owner) if owner != package => {
                application::table_in(root, owner, package).unwrap_or(None)
            }
            Self::Defaults(owner) if !owner.declarations().is_empty() => {
                application::table_in(root, owner, package)?
            }
            Self::Defaults(_) | Self::Depot(_) | Self::Environment => Some((Vec::new(), root.clone())),
            Self::Config { owner, .. } | Self::Flags(owner) => application::table_in(root, owner, package)?,
        };
        Ok(Vec::from_iter(found))
    }
}

/// Reads one package's layers, noting which paths the result depends on.
pub(crate) struct LayerReader<'a> {
    context: &'a Context,
    package: &'a Package,
    pub(crate) watch: Watch,
    pub(super) warnings: Vec<Warning>,
}

impl<'a> LayerReader<'a> {
    pub(crate) fn new(context: &'a Context, package: &'a Package) -> Self {
        Self { context, package, watch: Watch::default(), warnings: Vec::new() }
    }

    /// The package's tables in `sources`, lowest first.
    pub(crate) fn tables(&mut self, sources: &[Source<'_>]) -> Result<Vec<LayerTable>> {
        let mut tables = Vec::new();
        for source in sources {
            if *source == Source::Environment {
                tables.extend(self.variables()?);
            }
            for root in self.roots(*source)? {
                let found = source.tables_in(&root, self.package)?.into_iter();
                tables.extend(found.map(|(_, table)| LayerTable { layer: source.layer(), table }));
            }
        }
        Ok(tables)
    }

    /// One table for each variable, lowest first.
    fn variables(&mut self) -> Result<Vec<LayerTable>> {
        let mut tables = variable_tables(self.package.name(), self.context.environment().iter())?;
        if let Some(own) = self.context.application().filter(|it| it.package == *self.package) {
            tables.extend((own.variable_tables)(self.context.environment(), own)?);
        }
        secret_files::read(self.context, self.package.declarations(), &mut tables, &mut self.watch)?;
        Ok(tables)
    }

    /// The parsed documents of a source.
    fn roots(&mut self, source: Source<'_>) -> Result<Vec<Table>> {
        let (application, parse) =
            (self.context.application(), |text: &&str| Ok(Document::parse(None, text)?));
        let (path, presence) = match source {
            Source::Shipped => return shipped::documents(self.package).iter().map(parse).collect(),
            Source::Defaults(_) => {
                return Ok(Vec::from_iter(application.and_then(|it| it.defaults()).cloned()));
            }
            Source::Environment => return Ok(Vec::new()),
            Source::Flags(_) => return Ok(application.map(|it| it.flags.clone()).unwrap_or_default()),
            Source::Config { file, .. } => self.watched(file.to_owned()),
            Source::Depot(depot) => match depot.preferences() {
                Ok(directory) => self.depot_file(&directory)?,
                Err(_) => return Ok(Vec::new()),
            },
            Source::Project(manifest) => self.watched(manifest.to_owned()),
            Source::Local(manifest) => self.watched(manifest.with_file_name(LOCAL_FILE)),
        };
        Ok(Vec::from_iter(self.file(source, &path, presence)?))
    }

    /// The data in the file of `source`, unless it is not there.
    fn file(&mut self, source: Source<'_>, path: &Path, presence: Presence) -> Result<Option<Table>> {
        let (file, mut warn) = (path.display(), |message| self.warnings.push(warnings::tell(message)));
        match (source.layer(), presence) {
            (Layer::Project, Err(NotFound)) => {
                warn(format!("the active project has no {file}; check SCRATCH_PROJECT"))
            }
            (Layer::GivenConfig, Err(kind @ (NotFound | NotADirectory))) => {
                let error = Error::new(ErrorKind::Io, format!("the file of settings {file} does not exist"));
                return Err(error.at(path).caused_by(kind.into()));
            }
            // Such as another user's home, which `su` left in the environment.
            (Layer::Depot | Layer::Config | Layer::ExtraConfig, Err(PermissionDenied)) => {
                let error = Error::io("look for", path, io::Error::new(PermissionDenied, "no permission"));
                warn(format!("preferences are not used: {}", error.with_access_advice()));
            }
            (_, Err(NotFound)) => {}
            (layer, _) => {
                let root = application::read_file(path, layer).map_err(Error::with_access_advice)?;
                if matches!(source, Source::Config { owner, .. } if owner == self.package)
                    && let Some(all) = root.as_ref().and_then(|root| dependencies(root, self.package))
                    && all.iter().any(|(_, it)| it.as_table().is_none())
                {
                    warn(warnings::dependencies_are_not_its_own(self.package, path));
                }
                return Ok(root);
            }
        }
        Ok(None)
    }

    fn watched(&mut self, path: PathBuf) -> (PathBuf, Presence) {
        let presence = self.watch.add(&path);
        (path, presence)
    }

    /// The package's file in a depot under any spelling, or the one to create, and whether it is there.
    pub(crate) fn depot_file(&mut self, preferences: &Path) -> Result<(PathBuf, Presence)> {
        let name = layout::preferences_file_name(self.package);
        let (exact, presence) = self.watched(preferences.join(&name));
        if presence != Err(NotFound) {
            return Ok((exact, presence));
        }
        // A new file of any spelling changes the directory, so one `stat` still suffices.
        self.watch.forget_last();
        let _ = self.watch.add(preferences);
        let Ok(entries) = directory::entries(preferences) else { return Ok(self.watched(exact)) };
        let is_spelling =
            |path: &PathBuf| path.file_name().is_some_and(|it| same_name(&it.to_string_lossy(), &name));
        let mut spellings = Vec::from_iter(entries.iter().map(|entry| entry.path()).filter(is_spelling));
        scratch_manifest::sort_by(&mut spellings, PathBuf::cmp);
        match &spellings[..] {
            [] => Ok((exact, presence)),
            _ if spellings.contains(&exact) => Ok(self.watched(exact)),
            [only] => Ok(self.watched(only.clone())),
            [first, second, ..] => {
                let (package, [one, other]) = (self.package, [first, second].map(|it| it.display()));
                let message = format!(
                    "both {one} and {other} could be the preferences of {package}; keep one, as {name}"
                );
                Err(Error::new(ErrorKind::Ambiguous, message).at(first))
            }
        }
    }
}
