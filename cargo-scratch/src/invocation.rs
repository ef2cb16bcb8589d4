//! Where the command runs, and which package a typed PACKAGE means there.

use std::cell::LazyCell;
use std::collections::BTreeSet;

use scratch::inspect::{self, Mention};
use scratch::{Layer, Package, Uuid};
use scratch_clap::names::suggest;
use scratch_clap::terminal::{Error, Result};
use scratch_manifest::spelling::same_name;

use crate::project::{Packages, Project, VARIABLE};

/// What to do with a name that neither the project nor the depot has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unknown {
    Refuse,
    /// Refuse it if it resembles a known name, else go on with a warning.
    RefuseIfMisspelt,
    /// Go on with a warning: an installed program may have left no trace yet.
    Accept,
}

/// Everything that names a package. Each source is read when it is first needed.
pub(crate) struct Invocation {
    pub(crate) project: Option<Project>,
    pub(crate) mentions: LazyCell<Vec<scratch::Result<Mention>>>,
    in_depot: LazyCell<Vec<Package>>,
    no_packages: Packages,
}

impl Invocation {
    pub(crate) fn new(project: Option<Project>) -> Self {
        let (mentions, in_depot) = (LazyCell::new(inspect::mentions as _), LazyCell::new(in_depot as _));
        Self { project, mentions, in_depot, no_packages: Packages::default() }
    }

    /// `needed_by` is the command or option that cannot do without.
    pub(crate) fn require_project(&self, needed_by: &str) -> Result<&Project> {
        let is_turned_off = std::env::var_os(VARIABLE).is_some_and(|root| root.is_empty());
        let cause = if is_turned_off { "SCRATCH_PROJECT is empty" } else { "there is none here" };
        let missing = Error::new(format!("{needed_by} needs a project, and {cause}"));
        self.sound_project()?.ok_or(missing.help("run it beneath a Cargo.toml, or pass --manifest-path"))
    }

    /// For commands that would read or write the wrong files if the project's root were only a guess.
    pub(crate) fn sound_project(&self) -> Result<Option<&Project>> {
        match &self.project {
            Some(Project { fault: Some(fault), .. }) => Err(Error::new(fault)),
            Some(Project { root, .. }) if !root.is_file() => {
                let error = Error::new(format!("the project's manifest {} does not exist", root.display()));
                Err(error.help("SCRATCH_PROJECT takes a workspace's directory or its Cargo.toml"))
            }
            project => Ok(project.as_ref()),
        }
    }

    /// The project's, if there is one. The first call runs Cargo.
    pub(crate) fn packages(&self) -> &Packages {
        self.project.as_ref().map_or(&self.no_packages, Project::packages)
    }

    /// A UUID always resolves. If nothing knows its name, the UUID stands in for that.
    pub(crate) fn resolve(&self, typed: &str, unknown: Unknown) -> Result<Package> {
        if let Ok(uuid) = Uuid::try_parse(typed) {
            return self.with_uuid(uuid);
        }
        let unpinned = Package::named(typed)?;
        if let Some(package) = self.identify(typed)? {
            return Ok(package);
        }
        let packages = self.packages();
        if let Some(name) = packages.spelling_of(typed) {
            packages
                .warn_of_gap(&format!("taking `{name}` to pin no UUID, since its manifest is not at hand"));
            return Ok(Package::named(name)?);
        }
        let has_spaces = scratch::scratch_dir().is_ok_and(|it| it.join(unpinned.uuid().to_string()).exists());
        if has_spaces || self.mentions.iter().flatten().any(|mention| same_name(&mention.name, typed)) {
            return Ok(unpinned);
        }

        if packages.may_lack_names {
            packages.warn_of_gap("the project may have more packages");
        }
        let suggestion = suggest(typed, self.names());
        let is_refused = unknown == Unknown::Refuse || (unknown != Unknown::Accept && suggestion.is_some());
        let searched = if self.project.is_some() { "the project or the depot" } else { "the depot" };
        let error = Error::new(format!("there is no package `{typed}` in {searched}")).maybe_help(suggestion);
        if is_refused {
            // A file that cannot be read may be the one that has the name.
            return Err(self.mentions.iter().find_map(|it| it.as_ref().err()).map_or(error, Error::new));
        }
        error.warn();
        Ok(unpinned)
    }

    /// For tables and variables, which serve whoever has the name: any doubt about the UUID is ignored.
    pub(crate) fn by_name_alone(&self, name: &str) -> Result<Package> {
        let unpinned = || Package::named(self.packages().spelling_of(name).unwrap_or(name));
        Ok(self.identify(name).ok().flatten().map_or_else(unpinned, Ok)?)
    }

    /// A depot's file says which UUID it is for. A table or variable serves whoever has the name.
    pub(crate) fn meant_by(&self, Mention { name, layer, .. }: &Mention) -> Result<Package> {
        if *layer != Layer::Depot {
            return self.by_name_alone(name);
        }
        self.with_uuid(Uuid::try_parse(name).or_else(|_| Package::named(name).map(|it| it.uuid()))?)
    }

    /// The package of this name whose UUID is certain: the project's, else the depot's.
    fn identify(&self, name: &str) -> Result<Option<Package>> {
        let is_meant = |package: &Package| same_name(package.name(), name);
        // The package that one stands in is the usual one, and needs no Cargo.
        let current = self.project.as_ref().and_then(|it| inspect::package_of(&it.nearest).ok()?);
        if current.as_ref().is_some_and(is_meant) {
            return Ok(current);
        }
        let mut found: Vec<_> = self.packages().called(name).map(|it| it.package()).collect::<Result<_>>()?;
        if found.is_empty() && is_meant(&Package::GLOBAL) {
            found.push(Package::GLOBAL);
        } else if found.is_empty() {
            found.extend(self.in_depot.iter().copied().filter(is_meant));
        }
        let uuids = Vec::from_iter(BTreeSet::from_iter(found.iter().map(|it| it.uuid().to_string())));
        if uuids.len() > 1 {
            let error = Error::new(format!("more than one package is called `{name}`"));
            return Err(error.help(format!("give one of their UUIDs: {}", uuids.join(", "))));
        }
        Ok(found.first().copied())
    }

    pub(crate) fn with_uuid(&self, uuid: Uuid) -> Result<Package> {
        let in_project = self.packages().located.iter().filter_map(|it| it.package().ok());
        let unpinned = self.names().filter_map(|name| Package::named(name).ok());
        let certain = [Package::GLOBAL].into_iter().chain(in_project).chain(self.in_depot.iter().copied());
        let named = certain.chain(unpinned).find(|package| package.uuid() == uuid);
        Ok(named.map_or_else(|| Package::new(uuid.to_string(), uuid), Ok)?)
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        let mentioned = self.mentions.iter().flatten().map(|mention| mention.name.as_str());
        let in_depot = self.in_depot.iter().map(|package| -> &str { package.name() });
        self.packages().names().chain(in_depot).chain(mentioned)
    }
}

/// The owners of spaces, and of preference files that have a name: those pin no UUID.
fn in_depot() -> Vec<Package> {
    let files = inspect::mentions().into_iter().flatten().filter(|mention| mention.layer == Layer::Depot);
    let named = files.filter(|it| Uuid::try_parse(&it.name).is_err()).flat_map(|it| Package::named(&it.name));
    inspect::recorded_packages().unwrap_or_default().into_iter().chain(named).collect()
}
