//! The options that every command takes.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{ColorChoice, CommandFactory, FromArgMatches, Parser, ValueEnum};
use scratch_clap::terminal::style;

use crate::commands::Command;

const EXAMPLES: &str = "\
Examples:
  cargo scratch list                          What takes up room, largest first
  cargo scratch gc --max-size 10GiB           Remove what is abandoned, then the oldest
  cargo scratch prefs set solver threads 8    Configure a dependency for this project
  cargo scratch prefs list                    See every preference, and where it is set

PACKAGE is a package's name, its UUID, or `global` for the namespace that all packages share.";

/// Manage the scratch spaces, preferences and artifacts of Cargo packages
#[derive(Parser)]
#[command(name = "cargo-scratch", bin_name = "cargo scratch", version)]
#[command(styles = style::HELP, after_help = EXAMPLES)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,

    /// Print the result as JSON
    #[arg(long, global = true, help_heading = "Common options")]
    pub(crate) json: bool,

    /// Start from this Cargo.toml, not from the working directory
    #[arg(long, global = true, value_name = "PATH", help_heading = "Common options")]
    pub(crate) manifest_path: Option<PathBuf>,

    /// When to use colour
    #[arg(long, global = true, value_name = "WHEN", help_heading = "Common options")]
    pub(crate) color: Option<ColorChoice>,

    /// Print only results and errors
    #[arg(long, short, global = true, help_heading = "Common options")]
    pub(crate) quiet: bool,
}

impl Arguments {
    /// Ends the process after `--help`, `--version` or wrong usage.
    pub(crate) fn of_process() -> Self {
        let mut words: Vec<OsString> = std::env::args_os().collect();
        // Cargo passes the subcommand's name on.
        if words.get(1).is_some_and(|word| word == "scratch") {
            words.remove(1);
        }
        let inherited = std::env::var("CARGO_TERM_COLOR").ok();
        let inherited = inherited.and_then(|when| ColorChoice::from_str(&when, true).ok());
        let matches = Self::command().color(inherited.unwrap_or_default()).get_matches_from(words);
        let arguments = Self::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
        Self { color: arguments.color.or(inherited), ..arguments }
    }
}
