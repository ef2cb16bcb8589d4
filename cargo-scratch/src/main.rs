//! The `cargo scratch` command. `docs/command.md` is its manual.
//!
//! `commands/` has the commands. They learn which package is meant from `invocation.rs`, ask `project/` about
//! Cargo and git, and leave to `scratch-clap` the printing and all that an application's commands do too.

mod commands;
mod invocation;
mod project;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{ColorChoice, CommandFactory, FromArgMatches, Parser, ValueEnum};
use scratch::Context;
use scratch_clap::terminal::{self, OutputOptions, Result, style};

use crate::invocation::Invocation;
use crate::project::Project;

/// Manage the scratch spaces, preferences and artifacts of Cargo packages
#[derive(Parser)]
#[command(name = "cargo-scratch", bin_name = "cargo scratch", version, styles = style::HELP)]
#[command(after_help = "Examples:
  cargo scratch list                          What takes up room, largest first
  cargo scratch gc --max-size 10GiB           Remove what is abandoned, then the oldest
  cargo scratch prefs set solver threads 8    Configure a dependency for this project
  cargo scratch prefs list                    See every preference, and where it is set

PACKAGE is a package's name, its UUID, or `global` for the namespace that all packages share.")]
struct Arguments {
    #[command(subcommand)]
    command: commands::Command,
    /// Start from this Cargo.toml, not from the working directory
    #[arg(long, global = true, value_name = "PATH")]
    manifest_path: Option<PathBuf>,
    #[command(flatten)]
    output: OutputOptions,
}

fn main() -> ExitCode {
    let mut words = Vec::from_iter(std::env::args_os());
    // Cargo passes the subcommand's name on.
    if words.get(1).is_some_and(|word| word == "scratch") {
        words.remove(1);
    }
    // As for Cargo, this variable stands in for `--color`. It must also reach the help.
    let color = std::env::var("CARGO_TERM_COLOR").ok().and_then(|it| ColorChoice::from_str(&it, true).ok());
    let matches = Arguments::command().color(color.unwrap_or_default()).get_matches_from(words);
    let arguments = Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    terminal::configure(OutputOptions { color: arguments.output.color.or(color), ..arguments.output });
    run(arguments).map_or_else(|error| error.report(), |()| ExitCode::SUCCESS)
}

fn run(arguments: Arguments) -> Result<()> {
    let project = Project::find(arguments.manifest_path.as_deref())?;
    // Whatever `cargo run` or build script started this command has no say in which project is meant.
    let context = Context::current().with_variable("CARGO_MANIFEST_DIR", "").without_project();
    let context = project.iter().fold(context, |context, project| context.with_project(&project.root));
    context.run(|| arguments.command.run(&Invocation::new(project), Arguments::command))
}
