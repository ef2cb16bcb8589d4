//! `cargo scratch prefs list` and `get`

use clap::Args;
use scratch::{Package, inspect};
use scratch_clap::prefs::{get, list};
use scratch_clap::terminal::failure::Result;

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

The exit status is 1 if the key is not set.";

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

impl List {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let (names, mut faults) = (names_for_reading(invocation)?, Vec::new());
        let packages = match &self.package {
            Some(typed) => vec![names.resolve(typed, Unknown::Refuse)?],
            None => packages_with_preferences(&names, &mut faults),
        };
        list::run(packages, faults, invocation.json)
    }
}

impl Get {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let package = names_for_reading(invocation)?.resolve(&self.package, Unknown::Refuse)?;
        get::print(&package, &self.key, invocation.json)
    }
}

/// Reading goes through every layer, so it must be sure of the project, if there is one.
fn names_for_reading(invocation: &Invocation) -> Result<Names<'_>> {
    invocation.project.iter().try_for_each(|project| project.require_root().map(drop))?;
    Ok(invocation.names())
}

fn packages_with_preferences(names: &Names<'_>, faults: &mut Vec<String>) -> Vec<Package> {
    let mut packages = Vec::new();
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
