//! What every command is given.

use scratch_clap::terminal::failure::{Failure, Result};

use crate::names::Names;
use crate::project::Project;

pub(crate) struct Invocation {
    pub(crate) project: Option<Project>,
    pub(crate) json: bool,
}

impl Invocation {
    pub(crate) fn names(&self) -> Names<'_> {
        Names::new(self.project.as_ref())
    }

    /// `needed_by` is the command or option that cannot do without.
    pub(crate) fn require_project(&self, needed_by: &str) -> Result<&Project> {
        let missing = || {
            let is_turned_off = std::env::var_os("SCRATCH_PROJECT").is_some_and(|root| root.is_empty());
            let cause = if is_turned_off { "SCRATCH_PROJECT is empty" } else { "there is none here" };
            Failure::new(format!("{needed_by} needs a project, and {cause}"))
                .with_help("run it beneath a Cargo.toml, or pass --manifest-path")
        };
        self.project.as_ref().ok_or_else(missing)?.require_root()
    }
}
