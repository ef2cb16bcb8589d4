//! `cargo scratch prefs set`, `unset` and `clear`

use clap::{Args, ValueEnum};
use scratch::{Layer, Package, Uuid, inspect};
use scratch_clap::names;
use scratch_clap::prefs::write::{Assignment, Destination};
use scratch_clap::terminal::failure::{Failure, Result};
use scratch_clap::terminal::messages;
use scratch_manifest::spelling::same_name;

use crate::invocation::Invocation;
use crate::names::{Names, Unknown};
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

/// Set one key in one layer
#[derive(Args)]
#[command(after_help = SET_EXAMPLES)]
pub(crate) struct Set {
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    assignment: Assignment,
    /// Write to the project even if PACKAGE looks like a misspelling
    #[arg(long, short)]
    force: bool,
}

/// Remove one key from one layer, so that lower layers show again
#[derive(Args)]
#[command(after_help = UNSET_EXAMPLES)]
pub(crate) struct Unset {
    #[command(flatten)]
    target: Target,
    /// A TOML dotted key, such as `server.port`
    key: String,
}

/// Remove all of a package's keys from one layer
#[derive(Args)]
#[command(after_help = CLEAR_EXAMPLES)]
pub(crate) struct Clear {
    #[command(flatten)]
    target: Target,
}

#[derive(Args)]
struct Target {
    /// A package's name or UUID
    package: String,
    /// The layer to write [default: project if there is one, else depot]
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
        let scope = self.target.scope(invocation);
        let names = invocation.names();
        if scope != Scope::Depot && invocation.project.is_some() {
            self.check_project_has_package(&names)?;
        }
        let destination = self.target.find(invocation, &names, Unknown::Accept)?;
        let (package, is_changed) = (&destination.package, destination.set(&self.assignment)?);
        if names::name_of(package).is_none() && package.uuid().get_version_num() == 5 {
            messages::warning("only a package that pins this UUID reads that file; give any other by name");
        }
        if let Some(project) = invocation.project.as_ref().filter(|_| scope == Scope::Local)
            && let Some(exposure) = Exposure::of_local_file(project)
        {
            Failure::new(exposure.problem()).with_help(exposure.remedy()).warn();
        }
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

impl Unset {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let destination = self.target.find(invocation, &invocation.names(), Unknown::RefuseIfMisspelt)?;
        let is_changed = destination.unset(&self.key)?;
        destination.finish(invocation.json, is_changed)
    }
}

impl Clear {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let destination = self.target.find(invocation, &invocation.names(), Unknown::RefuseIfMisspelt)?;
        let is_changed = destination.clear(&format!("cargo scratch prefs list {}", destination.package))?;
        destination.finish(invocation.json, is_changed)
    }
}

impl Target {
    fn scope(&self, invocation: &Invocation) -> Scope {
        self.scope.unwrap_or(if invocation.project.is_some() { Scope::Project } else { Scope::Depot })
    }

    fn find(&self, invocation: &Invocation, names: &Names<'_>, unknown: Unknown) -> Result<Destination> {
        let (scope, layer, file) = match self.scope(invocation) {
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
