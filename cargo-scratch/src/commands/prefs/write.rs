//! `cargo scratch prefs set`, `unset`, `clear` and `edit`

use clap::{Args, ValueEnum};
use scratch::__private::note_secrets;
use scratch::{Layer, Package, Uuid, inspect};
use scratch_clap::names;
use scratch_clap::prefs::subject::Section;
use scratch_clap::prefs::write::{Assignment, Destination};
use scratch_clap::prefs::{check, edit, template};
use scratch_clap::terminal::failure::{Failure, Result};
use scratch_clap::terminal::messages;
use scratch_manifest::preferences::DottedKey;
use scratch_manifest::preferences::declared::{Concern, overlap};
use scratch_manifest::spelling::same_name;

use super::subjects::Subjects;
use crate::invocation::Invocation;
use crate::names::{Names, Unknown};
use crate::project::Project;
use crate::project::git::Exposure;

const SET_EXAMPLES: &str = "\
Examples:
  cargo scratch prefs set solver backend gpu
  cargo scratch prefs set solver limits.offset -4 --scope depot
  cargo scratch prefs set solver mirrors '[\"a\", \"b\"]'
  cargo scratch prefs set solver version 1.10 --string";

const UNSET_EXAMPLES: &str = "\
Examples:
  cargo scratch prefs unset solver backend
  cargo scratch prefs unset solver token --scope local";

const CLEAR_EXAMPLES: &str = "\
Examples:
  cargo scratch prefs clear solver
  cargo scratch prefs clear solver --scope depot";

const EDIT_EXAMPLES: &str = "\
Examples:
  cargo scratch prefs edit solver --scope local
  EDITOR=nano cargo scratch prefs edit solver --scope depot

A new file starts as a template. The exit status is 1 if the check finds a problem.";

/// Open a layer's file in $VISUAL or $EDITOR, and check it afterwards
#[derive(Args)]
#[command(after_help = EDIT_EXAMPLES)]
pub(crate) struct Edit {
    #[command(flatten)]
    target: PackageInScope,
}

/// Set one key in one layer
#[derive(Args)]
#[command(after_help = SET_EXAMPLES)]
pub(crate) struct Set {
    #[command(flatten)]
    target: PackageInScope,
    #[command(flatten)]
    assignment: Assignment,
    /// Write even an unknown key, a bad value, or for what looks like a misspelt PACKAGE
    #[arg(long, short)]
    force: bool,
}

/// Remove one key from one layer, so that lower layers show again
#[derive(Args)]
#[command(after_help = UNSET_EXAMPLES)]
pub(crate) struct Unset {
    #[command(flatten)]
    target: PackageInScope,
    /// A TOML dotted key, such as `server.port`
    key: String,
}

/// Remove all of a package's keys from one layer
#[derive(Args)]
#[command(after_help = CLEAR_EXAMPLES)]
pub(crate) struct Clear {
    #[command(flatten)]
    target: PackageInScope,
}

#[derive(Args)]
struct PackageInScope {
    /// A package's name or UUID
    package: String,
    /// The layer to write [default: project if there is one and the key is no secret, else depot]
    #[arg(long)]
    scope: Option<Scope>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Scope {
    Project,
    Local,
    Depot,
}

impl Set {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let (names, known) = (invocation.names(), Subjects::of(invocation.project.as_ref()));
        let subject = known.about(self.target.declarer(&names)?);
        let change = self.assignment.read(&subject, self.force)?;
        let scope = self.target.scope(invocation, change.has_secret);
        if scope != Scope::Depot && invocation.project.is_some() {
            self.check_project_has_package(&names)?;
        }
        known.warn(Some(&subject.package));
        // Without the declarations, a secret cannot be told from any other value.
        if let Some(gap) = known.gap(Some(&subject.package)).filter(|_| scope == Scope::Project) {
            messages::warning(format!("the value is not checked, and may be a secret: {gap}"));
        }
        let destination = self.target.find(invocation, &names, scope, Unknown::Accept)?;
        let (package, is_changed) = (&destination.package, destination.set(&change)?);
        if self.force && scope == Scope::Depot {
            note_secrets(&package.declaring("", subject.package.declarations()))?;
        }
        if names::name_of(package).is_none() && package.uuid().get_version_num() == 5 {
            messages::warning("only a package that pins this UUID reads that file; give any other by name");
        }
        if let Some(project) = invocation
            .project
            .as_ref()
            .filter(|it| scope != Scope::Depot && it.needs_name_for(package.name()))
        {
            crate::commands::init::name_project(project);
        }
        warn_of_exposure(invocation, scope);
        destination.finish(invocation.json, is_changed)
    }

    /// A table for a misspelt name would sit in a shared file and do nothing.
    fn check_project_has_package(&self, names: &Names<'_>) -> Result<()> {
        let (typed, known) = (&self.target.package, || names.project_names().chain([Package::GLOBAL.name()]));
        if Uuid::try_parse(typed).is_ok() || known().any(|name| same_name(name, typed)) {
            return Ok(());
        }
        let failure = Failure::new(format!("there is no package `{typed}` in the project"));
        if let Some(suggestion) = names::suggest(typed, known()).filter(|_| !self.force) {
            return Err(failure.with_help(format!("{suggestion} If not, pass --force")));
        }
        failure.with_help("an installed program reads only what is set with `--scope depot`").warn();
        Ok(())
    }
}

fn warn_of_exposure(invocation: &Invocation, scope: Scope) {
    let project =
        invocation.project.as_ref().filter(|project| scope == Scope::Local && project.local_file().exists());
    if let Some(exposure) = project.and_then(Exposure::of_local_file) {
        Failure::new(exposure.problem()).with_help(exposure.remedy()).warn();
    }
}

impl Unset {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let (names, known) = (invocation.names(), Subjects::of(invocation.project.as_ref()));
        let package = known.about(self.target.declarer(&names)?).package;
        let key = DottedKey::parse(&self.key).map_err(Failure::new)?.to_path();
        // Whoever finds a secret in the manifest means that one, not the one in their own file.
        let is_exposed = || {
            let exposed = inspect::findings(&package).into_iter().filter(|it| it.concern == Concern::Exposed);
            exposed
                .into_iter()
                .any(|finding| overlap(&finding.key, &package.declarations().current_key(&key)))
        };
        let scope = self.target.scope(invocation, package.declarations().is_secret(&key) && !is_exposed());
        let mut destination = self.target.find(invocation, &names, scope, Unknown::RefuseIfMisspelt)?;
        destination.package = destination.package.declaring("", package.declarations());
        let is_changed = destination.unset(&self.key)?;
        destination.finish(invocation.json, is_changed)
    }
}

impl Clear {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let scope = self.target.scope(invocation, false);
        let destination =
            self.target.find(invocation, &invocation.names(), scope, Unknown::RefuseIfMisspelt)?;
        let is_changed = destination.clear(&format!("cargo scratch prefs list {}", destination.package))?;
        destination.finish(invocation.json, is_changed)
    }
}

impl Edit {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let (names, scope) = (invocation.names(), self.target.scope(invocation, false));
        // A manifest that does not parse is the very file to open.
        let broken = invocation.project.as_ref().and_then(|project| project.fault.as_ref()?.path());
        let (package, file) = match broken.filter(|_| scope == Scope::Project) {
            Some(manifest) => (self.target.declarer(&names)?, manifest.to_owned()),
            None => self
                .target
                .find(invocation, &names, scope, Unknown::RefuseIfMisspelt)
                .map(|it| (it.package, it.file))?,
        };
        let subject = Subjects::of(invocation.project.as_ref()).about(package);
        let prefix = Vec::from_iter((scope != Scope::Depot).then(|| package.name().to_owned()));
        let is_new = !file.exists();
        edit::open(&file, template::of(&[Section { prefix, subject: &subject }]))?;
        if scope == Scope::Depot {
            note_secrets(&subject.package)?;
        }
        if let Some(project) =
            invocation.project.as_ref().filter(|_| scope == Scope::Local && is_new && file.exists())
        {
            project.touch_manifest();
        }
        warn_of_exposure(invocation, scope);

        // The manifest may have changed, and with it the graph and the declarations.
        let project =
            invocation.project.as_ref().and_then(|project| Project::around(project.nearest.clone()));
        let known = Subjects::of(project.as_ref());
        let problems =
            known.problems(Some(&package)).into_iter().chain(check::problems_of(&known.about(package)));
        check::report(problems.collect(), package.name(), invocation.json)
    }
}

impl PackageInScope {
    fn scope(&self, invocation: &Invocation, is_secret: bool) -> Scope {
        self.scope.unwrap_or(if invocation.project.is_some() && !is_secret {
            Scope::Project
        } else {
            Scope::Depot
        })
    }

    /// The package whose declarations count. Any doubt about it is raised when the file is chosen.
    fn declarer(&self, names: &Names<'_>) -> Result<Package> {
        match Uuid::try_parse(&self.package) {
            Ok(_) => names.resolve(&self.package, Unknown::Accept),
            Err(_) => names.by_name_alone(&self.package),
        }
    }

    fn find(
        &self,
        invocation: &Invocation,
        names: &Names<'_>,
        scope: Scope,
        unknown: Unknown,
    ) -> Result<Destination> {
        let (scope, layer, file) = match scope {
            Scope::Depot => {
                let package = names.resolve(&self.package, unknown)?;
                let file = inspect::depot_file(&package)?;
                return Ok(Destination { package, scope: scratch::Scope::Depot, layer: Layer::Depot, file });
            }
            Scope::Project => {
                let manifest = invocation.require_project("`--scope project`")?.root.clone();
                (scratch::Scope::Project, Layer::Project, manifest)
            }
            Scope::Local => (
                scratch::Scope::Local,
                Layer::Local,
                invocation.require_project("`--scope local`")?.local_file(),
            ),
        };
        // A project's tables go by name, so a pin that cannot be read is of no concern here.
        let is_settled = unknown == Unknown::Accept || names.in_project(&self.package).is_some();
        let package = if is_settled && Uuid::try_parse(&self.package).is_err() {
            names.by_name_alone(&self.package)?
        } else {
            names.resolve(&self.package, unknown)?
        };
        if names::name_of(&package).is_none() {
            return Err(Failure::new(format!("no package is known to have the UUID {package}"))
                .with_help("a project's preferences go by name, so give that, or pass `--scope depot`"));
        }
        Ok(Destination { package, scope, layer, file })
    }
}
