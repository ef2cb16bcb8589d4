//! `cargo scratch clear`

use std::path::PathBuf;

use clap::Args;
use scratch::gc::SpaceInfo;
use scratch::{ErrorKind, Package};

use super::removals::{Entry, Removals};
use super::{Invocation, list};
use crate::failure::{Failure, Result};
use crate::names::{self, Unknown};
use crate::terminal::progress::Progress;
use crate::terminal::{messages, text, units};

const EXAMPLES: &str = "\
Examples:
  cargo scratch clear solver downloads     One space
  cargo scratch clear solver               All spaces of a package
  cargo scratch clear --all --yes          Every space, without being asked";

/// Remove spaces now; their packages rebuild them when needed
#[derive(Args)]
#[command(after_help = EXAMPLES)]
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
        let mut spaces = list::largest_first(package.as_ref())?;
        if let (Some(package), Some(key)) = (&package, &self.key) {
            self.keep_only(&mut spaces, package, key)?;
        }
        if self.all && !self.yes {
            confirm(&spaces)?;
        }
        let mut removals = self.remove(&spaces);
        if self.force && removals.failed.is_empty() {
            removals.failed.extend(self.remove_unlisted(package.as_ref()).err());
        }
        if !removals.skipped.is_empty() {
            messages::help("end the programs that use them, or pass --force");
        }
        removals.print(invocation.json)
    }

    fn keep_only(&self, spaces: &mut Vec<SpaceInfo>, package: &Package, key: &str) -> Result<()> {
        let path = scratch::scratch_path(package, key)?;
        let suggestion = names::suggest(key, spaces.iter().map(|space| space.key.as_str()));
        spaces.retain(|space| space.key == key);
        if path.is_symlink() && !self.force {
            messages::warning(format!("skipped {}, which is a link", path.display()));
            messages::help("--force removes the link, and nothing that it points to");
        } else if spaces.is_empty() && !path.is_symlink() {
            Failure::new(format!("{package} has no space `{key}`")).with_optional_help(suggestion).warn();
        }
        Ok(())
    }

    fn remove(&self, spaces: &[SpaceInfo]) -> Removals {
        let progress = Progress::start("Removing", "spaces");
        let mut removals = Removals::default();
        for (done, space) in spaces.iter().enumerate() {
            progress.items(done, spaces.len());
            let outcome = if self.force {
                Package::new(space.uuid.to_string(), space.uuid)
                    .and_then(|package| scratch::delete_scratch(&package, &space.key))
            } else {
                space.remove_unless_in_use()
            };
            match outcome {
                Ok(()) => removals.removed.push(Entry::of_space(space, "cleared")),
                Err(error) if error.kind() == ErrorKind::InUse => {
                    let owner = space.package.clone().unwrap_or_else(|| space.uuid.to_string());
                    messages::warning(format!(
                        "skipped `{}` of {}, which is in use",
                        space.key,
                        text::one_line(owner)
                    ));
                    removals.skipped.push(Entry::of_space(space, "in use"));
                }
                Err(error) => removals.failed.push((space.path.clone(), error)),
            }
        }
        removals
    }

    /// Links in the place of spaces, and what interrupted removals left.
    fn remove_unlisted(
        &self,
        package: Option<&Package>,
    ) -> std::result::Result<(), (PathBuf, scratch::Error)> {
        let outcome = match (package, &self.key) {
            (Some(package), Some(key)) => scratch::delete_scratch(package, key),
            (Some(package), None) => scratch::clear_scratchspaces(package),
            (None, _) => scratch::clear_all_scratchspaces(),
        };
        outcome.map_err(|error| (error.path().map(PathBuf::from).unwrap_or_default(), error))
    }
}

fn confirm(spaces: &[SpaceInfo]) -> Result<()> {
    let size = units::size(units::total(spaces.iter().map(|space| space.bytes)));
    let (count, root) = (units::count(spaces.len(), "space"), scratch::scratch_dir()?);
    match messages::confirm(format!("Remove {count} ({size}) from {}?", root.display())) {
        Some(true) => Ok(()),
        Some(false) => Err(Failure::new("nothing was removed")),
        None => Err(Failure::wrong_usage("`clear --all` cannot ask for confirmation without a terminal")
            .with_help(format!("pass --yes to remove {count} ({size})"))),
    }
}
