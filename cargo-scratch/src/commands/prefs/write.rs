//! `cargo scratch prefs set`, `unset` and `clear`

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use scratch::{Layer, Package, Uuid, inspect};
use serde_json::json;
use toml::Value;

use super::{place_of, value};
use crate::commands::{Invocation, changes};
use crate::failure::{Failure, Result};
use crate::names::{self, Names, Unknown};
use crate::project::git::Exposure;
use crate::terminal::results::{self, JsonPath};
use crate::terminal::{messages, text};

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
    /// A TOML dotted key, such as `server.port`
    key: String,
    /// A TOML value; anything else is taken as a string
    #[arg(allow_hyphen_values = true)]
    value: String,
    /// Take VALUE as a string, whatever it looks like
    #[arg(long)]
    string: bool,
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
        let Destination { package, file, .. } = &destination;
        let value = if self.string { Value::String(self.value.clone()) } else { value::parse(&self.value) };
        let is_changed =
            destination.write(|scope| scratch::set_preference(package, scope, &self.key, &value))?;

        // The value may be a secret, and its type is what tends to surprise.
        let (key, type_name, file) = (&self.key, value::type_name(&value), text::short_path(file));
        let verb = if is_changed { "Set" } else { "Unchanged" };
        messages::status(verb, format!("`{key}` of {package} in {file} ({type_name})"));
        if value.is_str() && !self.string && self.value.starts_with(['[', '{']) {
            messages::warning("the value looks like an array or a table, but is not valid TOML");
            messages::help("its strings need quotes that the shell leaves in, as in '[\"a\", \"b\"]'");
        }
        if value.is_float() && value.to_string() != self.value.trim() && self.value.ends_with('0') {
            messages::note("a float loses its last zeros; for a version number, pass --string");
        }
        if names::name_of(package).is_none() && package.uuid().get_version_num() == 5 {
            messages::warning("only a package that pins this UUID reads that file; give any other by name");
        }
        if let Some(project) = invocation.project.as_ref().filter(|_| scope == Scope::Local)
            && let Some(exposure) = Exposure::of_local_file(project)
        {
            Failure::new(exposure.problem()).with_help(exposure.remedy()).warn();
        }
        destination.finish(invocation, is_changed)
    }

    /// A table for a misspelt name would sit in a shared file and do nothing.
    fn check_project_has_package(&self, names: &Names<'_>) -> Result<()> {
        let (typed, known) = (&self.target.package, || names.project_names().chain([Package::GLOBAL.name()]));
        if Uuid::try_parse(typed).is_ok() || known().any(|name| names::is_same(name, typed)) {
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
        let (package, key, file) = (&destination.package, &self.key, text::short_path(&destination.file));
        let is_changed = destination.write(|scope| scratch::delete_preference(package, scope, key))?;
        if is_changed {
            messages::status("Removed", format!("`{key}` of {package} from {file}"));
        } else {
            messages::status("Unchanged", format!("{file} does not set `{key}` of {package}"));
        }
        if let Some(origin) = scratch::load_preferences(package).ok().and_then(|loaded| loaded.origin(key)) {
            messages::note(format!("the {} layer sets it, at {}", origin.layer(), place_of(&origin)));
        }
        destination.finish(invocation, is_changed)
    }
}

impl Clear {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let destination = self.target.find(invocation, &invocation.names(), Unknown::RefuseIfMisspelt)?;
        let (package, file) = (&destination.package, text::short_path(&destination.file));
        let is_changed = destination.write(|scope| scratch::clear_preferences(package, scope))?;
        if is_changed {
            messages::status("Removed", format!("the preferences of {package} from {file}"));
        } else {
            messages::status("Unchanged", format!("{file} has no preferences of {package}"));
        }
        if scratch::load_preferences(package).is_ok_and(|loaded| !loaded.is_empty()) {
            messages::note(format!("other layers have some; see `cargo scratch prefs list {package}`"));
        }
        destination.finish(invocation, is_changed)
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

struct Destination {
    package: Package,
    scope: scratch::Scope,
    layer: Layer,
    file: PathBuf,
}

impl Destination {
    /// Says whether the file changed.
    fn write(&self, change: impl FnOnce(scratch::Scope) -> scratch::Result<()>) -> Result<bool> {
        changes(&self.file, || change(self.scope))
    }

    fn finish(&self, invocation: &Invocation, is_changed: bool) -> Result<()> {
        if !invocation.json {
            return Ok(());
        }
        results::json(&json!({
            "package": names::name_of(&self.package),
            "uuid": self.package.uuid().to_string(),
            "layer": self.layer.to_string(),
            "path": JsonPath(&self.file),
            "changed": is_changed,
        }))
    }
}
