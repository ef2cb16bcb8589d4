//! `cargo scratch prefs list`, `get` and `describe`

use clap::Args;
use scratch::{Package, inspect};
use scratch_clap::prefs::describe::{self, Format};
use scratch_clap::prefs::subject::Section;
use scratch_clap::prefs::{get, list};
use scratch_clap::terminal::failure::Result;
use scratch_clap::terminal::messages;

use super::subjects::Subjects;
use crate::invocation::Invocation;
use crate::names::{Names, Unknown};

const LIST_EXAMPLES: &str = "\
Examples:
  cargo scratch prefs list
  cargo scratch prefs list solver --json";

const GET_EXAMPLES: &str = "\
Examples:
  cargo scratch prefs get solver backend
  cargo scratch prefs get solver limits --json

The exit status is 1 if the key is not set and has no default.";

const DESCRIBE_EXAMPLES: &str = "\
Examples:
  cargo scratch prefs describe
  cargo scratch prefs describe --format toml           A template of LocalPreferences.toml
  cargo scratch prefs describe solver --format json-schema

With PACKAGE, the template and the schema are of that package's own file in the depot.";

/// List each value, where it is set, and what it shadows
#[derive(Args)]
#[command(after_help = LIST_EXAMPLES)]
pub(crate) struct List {
    /// Only the preferences of this package
    package: Option<String>,
}

/// Print the value that a program would load
#[derive(Args)]
#[command(after_help = GET_EXAMPLES)]
pub(crate) struct Get {
    /// A package's name or UUID
    package: String,
    /// A TOML dotted key, such as `server.port`
    key: String,
}

/// Show the preferences that the project's packages declare
#[derive(Args)]
#[command(after_help = DESCRIBE_EXAMPLES)]
pub(crate) struct Describe {
    /// Only the preferences of this package
    package: Option<String>,
    /// What to print
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Describe {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let known = Subjects::of(Some(invocation.require_project("`prefs describe`")?));
        let package =
            self.package.map(|typed| invocation.names().resolve(&typed, Unknown::Refuse)).transpose()?;
        known.warn(package.as_ref());
        known.gap(package.as_ref()).into_iter().for_each(messages::warning);
        let packages = package.map_or_else(|| known.declaring(), |package| vec![package]);
        let subjects = Vec::from_iter(packages.into_iter().map(|package| known.about(package)));
        let sections = subjects.iter().map(|subject| {
            let prefix = Vec::from_iter(package.is_none().then(|| subject.package.name().to_owned()));
            Section { prefix, subject }
        });
        describe::print(&Vec::from_iter(sections), self.format, invocation.json)
    }
}

impl List {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let (names, mut faults) = (names_for_reading(invocation)?, Vec::new());
        let known = Subjects::of(invocation.project.as_ref());
        let package = self.package.map(|typed| names.resolve(&typed, Unknown::Refuse)).transpose()?;
        let packages = match package {
            Some(package) => vec![package],
            None => packages_with_preferences(&names, known.declaring(), &mut faults),
        };
        known.warn(package.as_ref());
        packages.iter().filter_map(|package| known.gap(Some(package))).for_each(messages::warning);
        let declaring = Vec::from_iter(known.declaring().into_iter().map(|it| known.about(it).package));
        let subjects = Vec::from_iter(packages.into_iter().map(|it| known.about(it)));
        list::run(&subjects, &declaring, faults, invocation.json)
    }
}

impl Get {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let package = names_for_reading(invocation)?.resolve(&self.package, Unknown::Refuse)?;
        get::print(&Subjects::of(invocation.project.as_ref()).about(package), &self.key, invocation.json)
    }
}

/// Reading goes through every layer, so it must be sure of the project, if there is one.
fn names_for_reading(invocation: &Invocation) -> Result<Names<'_>> {
    invocation.project.iter().try_for_each(|project| project.require_root().map(drop))?;
    Ok(invocation.names())
}

fn packages_with_preferences(
    names: &Names<'_>,
    mut packages: Vec<Package>,
    faults: &mut Vec<String>,
) -> Vec<Package> {
    for mention in inspect::mentions() {
        match mention {
            Ok(mention) => match names.meant_by(&mention) {
                Ok(package) if packages.contains(&package) => {}
                Ok(package) => packages.push(package),
                Err(failure) => {
                    failure.with_help("`cargo scratch prefs check` says where that stands").warn()
                }
            },
            Err(fault) => faults.push(fault.to_string()),
        }
    }
    packages.sort_by_key(|package| (package.name().to_lowercase(), package.uuid()));
    packages
}
