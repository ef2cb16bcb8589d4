//! `cargo scratch list`, `path` and `clear`

use clap::Args;
use scratch::gc::SpaceInfo;
use scratch_clap::spaces::{clear, entries, list, path};
use scratch_clap::terminal::failure::{Failure, Result};
use scratch_clap::terminal::{messages, units};

use super::artifact;
use crate::invocation::Invocation;
use crate::names::Unknown;

const LIST_EXAMPLES: &str = "\
Examples:
  cargo scratch list
  cargo scratch list solver --json
  cargo scratch list solver pages          The entries of one space";

/// List scratch spaces and artifacts, largest first
#[derive(Args)]
#[command(after_help = LIST_EXAMPLES)]
pub(crate) struct List {
    /// Only the spaces of this package
    package: Option<String>,
    /// List the entries of the space with this key
    key: Option<String>,
}

impl List {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let package =
            self.package.map(|name| invocation.names().resolve(&name, Unknown::Refuse)).transpose()?;
        let spaces = list::largest_first(package.as_ref())?;
        if let Some(key) = &self.key {
            return entries::print(&spaces, key, invocation.json);
        }
        // Artifacts belong to no package, and those of later depots take none of this one's room.
        let mut artifacts = if package.is_none() { artifact::list::largest_first()? } else { Vec::new() };
        artifacts.retain(|artifact| !artifact.read_only);
        let artifacts = list::Artifacts {
            json: artifacts.iter().map(artifact::list::to_json).collect(),
            table: artifact::list::table(&artifacts).to_string(),
            bytes: units::total(artifacts.iter().map(|artifact| artifact.bytes)),
        };
        list::print(&spaces, artifacts, invocation.json)
    }
}

const PATH_EXAMPLES: &str = "\
Examples:
  cargo scratch path solver
  ls \"$(cargo scratch path solver downloads)\"";

/// Print where a space is or would be, and create nothing
#[derive(Args)]
#[command(after_help = PATH_EXAMPLES)]
pub(crate) struct Path {
    /// A package's name or UUID
    package: String,
    /// The space's key; without it, the directory of all the package's spaces
    key: Option<String>,
}

impl Path {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let package = invocation.names().resolve(&self.package, Unknown::RefuseIfMisspelt)?;
        path::print(&package, self.key.as_deref(), invocation.json)
    }
}

const CLEAR_EXAMPLES: &str = "\
Examples:
  cargo scratch clear solver downloads     One space
  cargo scratch clear solver               All spaces of a package
  cargo scratch clear --all --yes          Every space, without being asked";

/// Remove spaces now; their packages rebuild them when needed
#[derive(Args)]
#[command(after_help = CLEAR_EXAMPLES)]
#[command(override_usage = "cargo scratch clear [--force] <PACKAGE> [KEY]\n       \
                            cargo scratch clear [--force] --all [--yes]")]
pub(crate) struct Clear {
    /// A package's name or UUID
    #[arg(required_unless_present = "all", conflicts_with = "all")]
    package: Option<String>,
    /// Only the space with this key
    key: Option<String>,
    /// Remove the spaces of every package
    #[arg(long)]
    all: bool,
    /// Do not ask before removing every space
    #[arg(long, short)]
    yes: bool,
    /// Also remove spaces that a running program holds
    #[arg(long, short)]
    force: bool,
}

impl Clear {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let resolve = |typed| invocation.names().resolve(typed, Unknown::RefuseIfMisspelt);
        let package = self.package.as_deref().map(resolve).transpose()?;
        let clear = clear::Clear { package, key: self.key.as_deref(), force: self.force };
        let spaces = clear.find()?;
        if self.all && !self.yes {
            confirm(&spaces, self.force)?;
        }
        clear.run(&spaces, invocation.json)
    }
}

fn confirm(spaces: &[SpaceInfo], is_forced: bool) -> Result<()> {
    let (kept, removed): (Vec<_>, Vec<_>) = spaces.iter().partition(|space| space.in_use && !is_forced);
    let amount = |spaces: &[&SpaceInfo]| {
        let size = units::size(units::total(spaces.iter().map(|space| space.bytes)));
        format!("{} ({size})", units::count(spaces.len(), "space"))
    };
    match messages::confirm(format!(
        "Remove {} from {}?",
        amount(&removed),
        scratch::scratch_dir()?.display()
    )) {
        Some(true) => Ok(()),
        Some(false) => Err(Failure::new("nothing was removed")),
        None => {
            let rest = (!kept.is_empty()).then(|| format!(", and --force too for {} in use", amount(&kept)));
            Err(Failure::wrong_usage("`clear --all` cannot ask for confirmation without a terminal")
                .with_help(format!("pass --yes to remove {}{}", amount(&removed), rest.unwrap_or_default())))
        }
    }
}
