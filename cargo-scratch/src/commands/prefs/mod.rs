//! `cargo scratch prefs`

mod check;
mod read;
mod subjects;
mod write;

use clap::Subcommand;
use scratch_clap::terminal::failure::Result;

use crate::invocation::Invocation;

const EXAMPLES: &str = "\
Examples:
  cargo scratch prefs describe
  cargo scratch prefs set solver backend gpu
  cargo scratch prefs set solver token s3cret --scope local
  cargo scratch prefs list solver

From lowest to highest, the layers are: default, depot, project, local, environment.";

/// Show, change and check preferences
#[derive(Subcommand)]
#[command(after_help = EXAMPLES)]
pub(crate) enum Prefs {
    List(read::List),
    Get(read::Get),
    Describe(read::Describe),
    Set(write::Set),
    Unset(write::Unset),
    Clear(write::Clear),
    Edit(write::Edit),
    Check(check::Check),
}

impl Prefs {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        match self {
            Self::List(command) => command.run(invocation),
            Self::Get(command) => command.run(invocation),
            Self::Describe(command) => command.run(invocation),
            Self::Edit(command) => command.run(invocation),
            Self::Set(command) => command.run(invocation),
            Self::Unset(command) => command.run(invocation),
            Self::Clear(command) => command.run(invocation),
            Self::Check(command) => command.run(invocation),
        }
    }
}
