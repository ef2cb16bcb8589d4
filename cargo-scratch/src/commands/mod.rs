//! The commands. Each has its arguments, its examples and its work in one file.

mod artifact;
mod completions;
mod id;
mod init;
mod prefs;
mod shared;
mod spaces;

use clap::Subcommand;
use scratch_clap::spaces::gc::Gc;
use scratch_clap::terminal::failure::Result;

use crate::invocation::Invocation;

const GC_EXAMPLES: &str = "\
Examples:
  cargo scratch gc --dry-run               See what would go
  cargo scratch gc --unused-for 2weeks
  cargo scratch gc --max-size 10GiB";

#[derive(Subcommand)]
pub(crate) enum Command {
    List(spaces::List),
    Path(spaces::Path),
    Id(id::Id),
    Clear(spaces::Clear),
    /// Remove what was abandoned; nothing that is in use is touched
    #[command(after_help = GC_EXAMPLES)]
    Gc(Gc),
    Init(init::Init),
    #[command(subcommand)]
    Prefs(prefs::Prefs),
    #[command(subcommand)]
    Artifact(artifact::Artifact),
    #[command(subcommand)]
    Shared(shared::Shared),
    Completions(completions::Completions),
}

impl Command {
    pub(crate) fn run(self, invocation: &Invocation, grammar: fn() -> clap::Command) -> Result<()> {
        match self {
            Self::List(command) => command.run(invocation),
            Self::Path(command) => command.run(invocation),
            Self::Id(command) => command.run(invocation),
            Self::Clear(command) => command.run(invocation),
            Self::Gc(command) => command.run(invocation.json),
            Self::Init(command) => command.run(invocation),
            Self::Prefs(command) => command.run(invocation),
            Self::Artifact(command) => command.run(invocation),
            Self::Shared(command) => command.run(invocation),
            Self::Completions(command) => command.run(grammar()),
        }
    }
}
