//! The `cargo scratch` command. `docs/command.md` is its manual.
//!
//! `commands/` has a file for each command. They learn which package is meant from `names.rs`,
//! ask `project/` about Cargo and git, and leave to `scratch-clap` the printing and all work that needs no Cargo.

mod arguments;
mod commands;
mod invocation;
mod names;
mod project;

use std::process::ExitCode;

use clap::CommandFactory;
use scratch::Context;
use scratch_clap::terminal;
use scratch_clap::terminal::failure::Result;

use crate::arguments::Arguments;
use crate::invocation::Invocation;
use crate::project::Project;

fn main() -> ExitCode {
    let arguments = Arguments::of_process();
    terminal::configure(arguments.color, arguments.quiet);
    run(arguments).map_or_else(|failure| failure.report(), |()| ExitCode::SUCCESS)
}

fn run(arguments: Arguments) -> Result<()> {
    let project = Project::find(arguments.manifest_path.as_deref())?;
    // Whatever `cargo run` or build script started this command has no say in which project is meant.
    let context = Context::current().with_variable("CARGO_MANIFEST_DIR", "");
    let context =
        project.as_ref().map_or_else(|| context.without_project(), |it| context.with_project(&it.root));
    context.run(|| arguments.command.run(&Invocation { project, json: arguments.json }, Arguments::command))
}
