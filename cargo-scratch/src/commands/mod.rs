//! The commands. Each has its arguments, its examples and its work in one file.

mod artifact;
mod clear;
mod completions;
mod gc;
mod id;
mod init;
mod list;
mod path;
mod prefs;
mod removals;

use clap::Subcommand;

use crate::failure::{Failure, Result};
use crate::names::Names;
use crate::project::Project;

#[derive(Subcommand)]
pub(crate) enum Command {
    List(list::List),
    Path(path::Path),
    Id(id::Id),
    Clear(clear::Clear),
    Gc(gc::Gc),
    Init(init::Init),
    #[command(subcommand)]
    Prefs(prefs::Prefs),
    #[command(subcommand)]
    Artifact(artifact::Artifact),
    Completions(completions::Completions),
}

impl Command {
    pub(crate) fn run(self, invocation: &Invocation) -> Result<()> {
        match self {
            Self::List(command) => command.run(invocation),
            Self::Path(command) => command.run(invocation),
            Self::Id(command) => command.run(invocation),
            Self::Clear(command) => command.run(invocation),
            Self::Gc(command) => command.run(invocation),
            Self::Init(command) => command.run(invocation),
            Self::Prefs(command) => command.run(invocation),
            Self::Artifact(command) => command.run(invocation),
            Self::Completions(command) => command.run(),
        }
    }
}

/// What every command is given.
pub(crate) struct Invocation {
    pub(crate) project: Option<Project>,
    pub(crate) json: bool,
}

impl Invocation {
    fn names(&self) -> Names<'_> {
        Names::new(self.project.as_ref())
    }

    /// `needed_by` is the command or option that cannot do without.
    fn require_project(&self, needed_by: &str) -> Result<&Project> {
        let missing = || {
            let is_turned_off = std::env::var_os("SCRATCH_PROJECT").is_some_and(|root| root.is_empty());
            let cause = if is_turned_off { "SCRATCH_PROJECT is empty" } else { "there is none here" };
            Failure::new(format!("{needed_by} needs a project, and {cause}"))
                .with_help("run it beneath a Cargo.toml, or pass --manifest-path")
        };
        self.project.as_ref().ok_or_else(missing)?.require_root()
    }
}

/// Whether `write`, which does not tell, changed `file`.
fn changes(file: &std::path::Path, write: impl FnOnce() -> scratch::Result<()>) -> Result<bool> {
    let contents = || file.is_file().then(|| std::fs::read(file).ok());
    let before = contents();
    write()?;
    Ok(contents() != before)
}
