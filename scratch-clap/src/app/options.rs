//! `--config`, `--set`, `--cache-dir` and `--no-cache`.

use std::fmt;
use std::path::PathBuf;

use clap::{Args, ValueHint};
use scratch::AppBuilder;

use super::assignments::{self, Assignments};
use super::packages::Packages;
use super::yielding::CONFIG_COMMAND;
use crate::{prefs, terminal};

const HEADING: &str = "Settings";

/// The global options `--config FILE`, `--set KEY=VALUE`, `--cache-dir DIR` and `--no-cache`.
///
/// Add them to your parser with `#[command(flatten)]`.
#[derive(Args, Clone, Default)]
#[command(about = None, long_about = None)]
#[group(skip)]
pub struct Options {
    /// Use this file of settings, and not the usual one
    #[arg(id = "scratch_config", long = "config", value_name = "FILE", value_hint = ValueHint::FilePath)]
    #[arg(global = true, help_heading = HEADING)]
    config: Option<PathBuf>,

    /// Change one setting for this run; may be repeated
    #[arg(id = "scratch_set", long = "set", value_name = "KEY=VALUE", value_parser = assignments::Parser::default())]
    #[arg(global = true, help_heading = HEADING)]
    set: Vec<Assignments>,

    /// Keep cached files in this directory
    #[arg(id = "scratch_cache_dir", long = "cache-dir", value_name = "DIR", value_hint = ValueHint::DirPath)]
    #[arg(global = true, help_heading = HEADING)]
    cache_dir: Option<PathBuf>,

    /// Use no cached result, and keep none
    #[arg(id = "scratch_no_cache", long = "no-cache", global = true, help_heading = HEADING)]
    no_cache: bool,
}

impl Options {
    /// Hands the options to `app`. A `--set` of a key that is not declared prints a warning.
    ///
    /// If the program has a [`Config`](crate::Config) subcommand, errors then advise it. If that stands beneath
    /// another subcommand, call [`config_command`](AppBuilder::config_command) afterwards.
    pub fn apply(&self, app: AppBuilder) -> AppBuilder {
        let app = CONFIG_COMMAND.get().into_iter().fold(app, AppBuilder::config_command);
        let app = self.config.iter().fold(app, AppBuilder::config_file);
        let app = self.cache_dir.iter().fold(app, AppBuilder::cache_dir);
        let app = if self.no_cache { app.without_cache() } else { app };
        let assignments = self.set.last().map_or(&[][..], Assignments::all);
        // Whoever typed it is watching, and the load's own warning needs a logger.
        for key in assignments.iter().filter_map(|text| prefs::parse_key(text.split_once('=')?.0).ok()) {
            if let Err(doubt) = Packages::of(app.package()).check_key(&key) {
                terminal::warning(format!("--set has no effect: {doubt}"));
            }
        }
        assignments.iter().fold(app.assignment_flag("--set"), AppBuilder::set_text)
    }
}

/// Leaves out `--set`, which may hold secrets.
impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut options = f.debug_struct("Options");
        options.field("config", &self.config).field("cache_dir", &self.cache_dir).finish_non_exhaustive()
    }
}
