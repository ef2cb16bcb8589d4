//! `cargo scratch id`

use clap::Args;
use scratch::{Package, Uuid, inspect};
use scratch_clap::names;
use scratch_clap::terminal::failure::{Failure, Result};
use scratch_clap::terminal::{messages, results};
use serde_json::json;

use crate::invocation::Invocation;
use crate::names::Unknown;

const EXAMPLES: &str = "\
Examples:
  cargo scratch id                                          The package in this directory
  cargo scratch id solver
  cargo scratch id 0c3a5f1e-8d52-4b7a-9e60-7f21c4d9ab35     Whose UUID is this?";

/// Print a package's UUID
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Id {
    /// A package's name or UUID [default: the current package]
    package: Option<String>,
}

impl Id {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let package = match &self.package {
            Some(typed) => invocation.names().resolve(typed, Unknown::Accept)?,
            None => current_package(invocation)?,
        };
        let (name, uuid) = (names::name_of(&package), package.uuid().to_string());
        if invocation.json {
            let is_pinned = name.map(|_| package.is_pinned());
            return results::json(&json!({ "package": name, "uuid": uuid, "pinned": is_pinned }));
        }
        if self.package.is_some_and(|typed| Uuid::try_parse(&typed).is_ok()) {
            match name {
                Some(name) => messages::note(format!("this is the UUID of `{name}`")),
                None => messages::warning("neither the project nor the depot has a name for this UUID"),
            }
        }
        results::bare(uuid)
    }
}

fn current_package(invocation: &Invocation) -> Result<Package> {
    let project = invocation.require_project("`id` without a PACKAGE")?;
    inspect::package_of(&project.nearest)?.ok_or_else(|| {
        let members: Vec<&str> = project.packages().members().map(|member| member.name.as_str()).collect();
        let help = (!members.is_empty()).then(|| format!("name one of its members: {}", members.join(", ")));
        Failure::new(format!("{} describes no package, only a workspace", project.nearest.display()))
            .with_optional_help(help)
    })
}
