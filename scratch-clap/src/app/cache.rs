//! An application's `cache` command.

use clap::{Args, Subcommand};
use scratch::gc::SpaceInfo;
use scratch::{App, Package};
use scratch_manifest::spelling::same_name;

use super::error::Error;
use super::shared::Common;
use crate::names;
use crate::spaces::list::{self, Artifacts};
use crate::spaces::{clear, path};
use crate::terminal::failure::{Failure, Result};
use crate::terminal::messages;
use crate::terminal::progress::Progress;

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
    common: Common,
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
        self.common.run(app, |as_json| match &self.command {
            #[cfg(feature = "cache")]
            Command::List { names } if !names.is_empty() => self.list_entries(app, names, as_json),
            Command::List { .. } => list::print(&self.spaces(app)?, Artifacts::default(), as_json),
            Command::Path { key } => path::print(&self.package(app)?, key.as_deref(), as_json),
            Command::Clean { key } => self.clean(app, key.as_deref(), as_json),
        })
    }

    fn spaces(&self, app: &App) -> Result<Vec<SpaceInfo>> {
        let _progress = Progress::start("Measuring", "spaces");
        let mut spaces = app.spaces()?;
        if let Some(name) = &self.common.package {
            spaces.retain(|space| space.package.as_ref().is_some_and(|owner| same_name(owner, name)));
        }
        list::sort(&mut spaces);
        Ok(spaces)
    }

    /// `names` are a key, a package and a key, or a package alone.
    #[cfg(feature = "cache")]
    fn list_entries(&self, app: &App, names: &[String], as_json: bool) -> Result<()> {
        let (mut spaces, first) = (self.spaces(app)?, &names[0]);
        let is_owned =
            |space: &SpaceInfo| space.package.as_ref().is_some_and(|owner| same_name(owner, first));
        if names.len() == 1
            && (spaces.iter().any(|space| space.key == *first) || !spaces.iter().any(is_owned))
        {
            return crate::spaces::entries::print(&spaces, first, as_json);
        }
        spaces.retain(is_owned);
        match names.get(1) {
            Some(key) => crate::spaces::entries::print(&spaces, key, as_json),
            None => list::print(&spaces, Artifacts::default(), as_json),
        }
    }

    fn package(&self, app: &App) -> Result<Package> {
        let Some(name) = self.common.package.as_ref().filter(|name| !same_name(name, app.package().name()))
        else {
            return Ok(app.package());
        };
        // It may pin its UUID, which only its spaces tell.
        Ok(self
            .spaces(app)?
            .first()
            .map_or_else(|| Package::named(name), |space| Package::new(name, space.uuid))?)
    }

    fn clean(&self, app: &App, key: Option<&str>, as_json: bool) -> Result<()> {
        let mut spaces = self.spaces(app)?;
        if let Some(key) = key {
            let suggestion = names::suggest(key, spaces.iter().map(|space| space.key.as_str()));
            spaces.retain(|space| space.key == key);
            if spaces.is_empty() {
                Failure::new(format!("there is no cache `{key}`")).with_optional_help(suggestion).warn();
            }
        }
        let removals = clear::remove(&spaces, false);
        if !removals.skipped.is_empty() {
            messages::help("end the programs that use them, and clean again");
        }
        removals.print(as_json)
    }
}
