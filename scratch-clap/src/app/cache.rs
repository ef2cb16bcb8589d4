//! An application's `cache` command.

use clap::{Args, Subcommand};
use scratch::gc::SpaceInfo;
use scratch::{App, Package};
use scratch_manifest::spelling::same_name;

use super::yielding::{Common, Yielding};
use crate::spaces::{self, Artifacts, Removals};
use crate::terminal::{self, Error, Result};

/// The commands `list`, `path` and `clean`, for the spaces that this program has used.
///
/// Make it the content of one variant of your subcommands, and call [`run`](Self::run).
#[derive(Args, Clone, Debug)]
#[command(about = "See and remove cached files", long_about = None)]
#[command(subcommand_required = true, arg_required_else_help = true)]
#[group(skip)]
pub struct Cache {
    #[command(subcommand)]
    command: Command,

    #[command(flatten)]
    common: Yielding<Common>,
}

#[derive(Subcommand, Clone, Debug)]
enum Command {
    /// Show the caches, largest first
    List {
        /// Show the entries of the cache with this key, which may follow its package
        #[cfg(feature = "cache")]
        #[arg(id = "scratch_key", value_name = "KEY", num_args = 0..=2)]
        names: Vec<String>,
    },
    /// Print the directory of the program's own caches, or of one
    Path {
        /// A cache's key, as `list` shows it
        #[arg(id = "scratch_key", value_name = "KEY")]
        key: Option<String>,
    },
    /// Remove the caches that are not in use
    Clean {
        /// Remove only the cache with this key
        #[arg(id = "scratch_key", value_name = "KEY")]
        key: Option<String>,
    },
}

impl Cache {
    /// Does what the command line asked for, and prints the result.
    ///
    /// If the program has no logger yet, this installs one that prints the library's warnings.
    ///
    /// # Errors
    /// If the spaces cannot be listed, or one cannot be removed.
    pub fn run(&self, app: &App) -> std::result::Result<(), Error> {
        terminal::configure(self.common.0.output);
        let owner = self.common.0.package.as_deref();
        app.context().run(|| match &self.command {
            #[cfg(feature = "cache")]
            Command::List { names } if !names.is_empty() => list_entries(spaces_of(app, owner)?, names),
            Command::List { .. } => spaces::list(&spaces_of(app, owner)?, Artifacts::default()),
            Command::Path { key } => spaces::print_path(&package(app, owner)?, key.as_deref()),
            Command::Clean { key } => clean(spaces_of(app, owner)?, key.as_deref()),
        })
    }
}

fn spaces_of(app: &App, owner: Option<&str>) -> Result<Vec<SpaceInfo>> {
    let mut spaces = spaces::largest_first(|| app.spaces())?;
    spaces.retain(|space| owner.is_none_or(|owner| belongs_to(space, owner)));
    Ok(spaces)
}

fn belongs_to(space: &SpaceInfo, owner: &str) -> bool {
    space.package.as_ref().is_some_and(|name| same_name(name, owner))
}

/// `names` are a key, a package and a key, or a package alone.
#[cfg(feature = "cache")]
fn list_entries(all: Vec<SpaceInfo>, names: &[String]) -> Result<()> {
    let owned = Vec::from_iter(all.iter().filter(|space| belongs_to(space, &names[0])).cloned());
    match names {
        [_, key] => spaces::list_entries(&owned, key),
        [key] if owned.is_empty() || all.iter().any(|it| it.key == *key) => spaces::list_entries(&all, key),
        _ => spaces::list(&owned, Artifacts::default()),
    }
}

fn package(app: &App, name: Option<&str>) -> Result<Package> {
    let Some(name) = name.filter(|it| !same_name(it, app.package().name())) else { return Ok(app.package()) };
    // It may pin its UUID, which only its spaces tell.
    let uuid = spaces_of(app, Some(name))?.first().map(|space| space.uuid);
    Ok(uuid.map_or_else(|| Package::named(name), |uuid| Package::new(name, uuid))?)
}

fn clean(mut all: Vec<SpaceInfo>, key: Option<&str>) -> Result<()> {
    if let Some(key) = key.filter(|key| all.iter().all(|space| space.key != *key)) {
        spaces::no_such_space(None, key, &all).warn();
    }
    all.retain(|space| key.is_none_or(|key| space.key == key));
    let help = "end the programs that use them, and clean again";
    Removals::of(&all, SpaceInfo::remove_unless_in_use, help).print()
}
