//! `cargo scratch artifact`

mod add;
mod bind;
mod bindings_file;
mod create;
mod export;
mod install;
pub(super) mod list;
mod mirror;
mod remove;
mod reporter;
mod selection;
mod verify;

use clap::Subcommand;
use scratch_clap::terminal::failure::Result;

use crate::invocation::Invocation;

const EXAMPLES: &str = "\
Examples:
  cargo scratch artifact add census https://example.org/census.zip
  cargo scratch artifact export solver tables --name tables --url https://example.org/tables.tar.gz
  cargo scratch artifact install

`export` is `create`, `archive` and `bind` in one step, starting from a scratch space.";

/// Make, name, install and verify immutable data
#[derive(Subcommand)]
#[command(after_help = EXAMPLES)]
pub(crate) enum Artifact {
    Add(add::Add),
    Create(create::Create),
    Archive(create::Archive),
    Bind(bind::Bind),
    Unbind(bind::Unbind),
    Export(export::Export),
    Install(install::Install),
    Path(install::PrintPath),
    Verify(verify::Verify),
    List(list::ListArtifacts),
    Remove(remove::Remove),
    Mirror(mirror::Mirror),
}

impl Artifact {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        match self {
            Self::Add(command) => command.run(invocation),
            Self::Remove(command) => command.run(invocation),
            Self::Mirror(command) => command.run(invocation),
            Self::Create(command) => command.run(invocation),
            Self::Archive(command) => command.run(invocation),
            Self::Bind(command) => command.run(invocation),
            Self::Unbind(command) => command.run(invocation),
            Self::Export(command) => command.run(invocation),
            Self::Install(command) => command.run(invocation),
            Self::Path(command) => command.run(invocation),
            Self::Verify(command) => command.run(invocation),
            Self::List(command) => command.run(invocation),
        }
    }
}
