//! From the PACKAGE that someone typed to the package that they mean.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use scratch::inspect::{self, Mention};
use scratch::{Layer, Package, Uuid};
use scratch_clap::names::suggest;
use scratch_clap::terminal::failure::{Failure, Result};
use scratch_clap::terminal::messages;
use scratch_manifest::spelling::same_name;

use crate::project::Project;
use crate::project::packages::Packages;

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
pub(crate) struct Names<'a> {
    project: Option<&'a Project>,
    mentions: OnceCell<Vec<scratch::Result<Mention>>>,
    in_depot: OnceCell<Vec<Package>>,
}

impl<'a> Names<'a> {
    pub(crate) fn new(project: Option<&'a Project>) -> Self {
        Self { project, mentions: OnceCell::new(), in_depot: OnceCell::new() }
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
        if let Some(spelling) = self.in_project(typed) {
            self.warn_of_unread_pin(spelling);
            return Ok(Package::named(spelling)?);
        }
        let has_spaces =
            || scratch::scratch_dir().is_ok_and(|root| root.join(unpinned.uuid().to_string()).exists());
        if self.mentions().any(|mention| same_name(&mention.name, typed)) || has_spaces() {
            return Ok(unpinned);
        }

        let suggestion = suggest(typed, self.all());
        let is_refused = unknown == Unknown::Refuse || (unknown != Unknown::Accept && suggestion.is_some());
        let searched = if self.project.is_some() { "the project or the depot" } else { "the depot" };
        if let Some(fault) =
            self.packages().filter(|it| it.may_lack_names).and_then(|it| it.cargo_fault.as_ref())
        {
            messages::warning(format!(
                "the project may have more packages; `cargo metadata` failed: {fault}"
            ));
        }
        // A file that cannot be read may be the one that has the name.
        if is_refused && let Some(fault) = self.mentions_and_faults().iter().find_map(|it| it.as_ref().err())
        {
            return Err(Failure::new(fault));
        }
        let failure = Failure::new(format!("there is no package `{typed}` in {searched}"));
        let failure = failure.with_optional_help(suggestion);
        if is_refused {
            return Err(failure);
        }
        failure.warn();
        Ok(unpinned)
    }

    /// For tables and variables, which serve whoever has the name: any doubt about the UUID is ignored.
    pub(crate) fn by_name_alone(&self, name: &str) -> Result<Package> {
        let spelling = || self.in_project(name).unwrap_or(name);
        Ok(self.identify(name).ok().flatten().map_or_else(|| Package::named(spelling()), Ok)?)
    }

    /// A depot's file says which UUID it is for. A table or variable serves whoever has the name.
    pub(crate) fn meant_by(&self, mention: &Mention) -> Result<Package> {
        if mention.layer == Layer::Depot {
            let derived = || Package::named(&mention.name).map(|package| package.uuid());
            return self.with_uuid(Uuid::try_parse(&mention.name).or_else(|_| derived())?);
        }
        self.by_name_alone(&mention.name)
    }

    /// The package of this name whose UUID is certain: the project's, else the depot's.
    fn identify(&self, name: &str) -> Result<Option<Package>> {
        let is_meant = |package: &Package| same_name(package.name(), name);
        // The package that one stands in is the usual one, and needs no Cargo.
        if let Some(project) = self.project
            && let Ok(Some(package)) = inspect::package_of(&project.nearest)
            && is_meant(&package)
        {
            return Ok(Some(package));
        }
        let located = self.packages().into_iter().flat_map(|packages| &packages.located);
        let mut found: Vec<Package> =
            located.filter(|it| same_name(&it.name, name)).map(|it| it.package()).collect::<Result<_>>()?;
        if found.is_empty() && is_meant(&Package::GLOBAL) {
            return Ok(Some(Package::GLOBAL));
        }
        if found.is_empty() {
            found.extend(self.in_depot().iter().copied().filter(is_meant));
        }
        let uuids: BTreeSet<String> = found.iter().map(|package| package.uuid().to_string()).collect();
        if uuids.len() > 1 {
            let choices = Vec::from_iter(uuids).join(", ");
            return Err(Failure::new(format!("more than one package is called `{name}`"))
                .with_help(format!("give one of their UUIDs: {choices}")));
        }
        Ok(found.first().copied())
    }

    fn with_uuid(&self, uuid: Uuid) -> Result<Package> {
        let is_meant = |package: &Package| package.uuid() == uuid;
        let in_project = || {
            let located = self.packages()?.located.iter();
            located.filter_map(|located| located.package().ok()).find(is_meant)
        };
        let named = Some(Package::GLOBAL)
            .filter(is_meant)
            .or_else(in_project)
            .or_else(|| self.in_depot().iter().copied().find(is_meant))
            .or_else(|| self.all().filter_map(|name| Package::named(name).ok()).find(is_meant));
        Ok(named.map_or_else(|| Package::new(uuid.to_string(), uuid), Ok)?)
    }

    /// The project's spelling of `name`, if there is a project and it has such a package.
    pub(crate) fn in_project(&self, name: &str) -> Option<&str> {
        self.packages()?.spelling_of(name)
    }

    pub(crate) fn project_names(&self) -> impl Iterator<Item = &str> {
        self.packages().into_iter().flat_map(|packages| &packages.names).map(String::as_str)
    }

    fn all(&self) -> impl Iterator<Item = &str> {
        let mentioned = self.mentions().map(|mention| mention.name.as_str());
        let in_depot = self.in_depot().iter().map(|package| -> &str { package.name() });
        self.project_names().chain(in_depot).chain(mentioned).chain([Package::GLOBAL.name()])
    }

    fn packages(&self) -> Option<&Packages> {
        self.project.map(Project::packages)
    }

    fn mentions(&self) -> impl Iterator<Item = &Mention> {
        self.mentions_and_faults().iter().flatten()
    }

    fn mentions_and_faults(&self) -> &[scratch::Result<Mention>] {
        self.mentions.get_or_init(inspect::mentions)
    }

    /// The owners of spaces, and of preference files that have a name: those pin no UUID.
    fn in_depot(&self) -> &[Package] {
        self.in_depot.get_or_init(|| {
            let files = self.mentions().filter(|mention| mention.layer == Layer::Depot);
            let named = files.filter(|file| Uuid::try_parse(&file.name).is_err());
            let mut packages = inspect::recorded_packages().unwrap_or_default();
            packages.extend(named.filter_map(|file| Package::named(&file.name).ok()));
            packages
        })
    }

    fn warn_of_unread_pin(&self, name: &str) {
        let cause = match self.packages().and_then(|packages| packages.cargo_fault.as_ref()) {
            Some(fault) => format!("`cargo metadata` failed: {fault}"),
            None => "this platform's build does not use it".to_owned(),
        };
        messages::warning(format!(
            "taking `{name}` to pin no UUID, since its manifest is not at hand; {cause}"
        ));
        if self.packages().is_some_and(|packages| packages.cargo_fault.is_some()) {
            messages::help("`cargo fetch` locks and downloads the project's packages");
        }
    }
}
