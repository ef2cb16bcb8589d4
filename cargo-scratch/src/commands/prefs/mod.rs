//! `cargo scratch prefs`

mod check;
mod get;
mod list;
mod value;
mod write;

use clap::Subcommand;
use scratch::Origin;
use serde_json::json;

use super::Invocation;
use crate::failure::Result;
use crate::terminal::results::JsonPath;
use crate::terminal::text;

const EXAMPLES: &str = "\
Examples:
  cargo scratch prefs set solver backend gpu
  cargo scratch prefs set solver token s3cret --scope local
  cargo scratch prefs list solver

From lowest to highest, the layers are: depot, project, local, environment.";

/// Show, change and check preferences
#[derive(Subcommand)]
#[command(after_help = EXAMPLES)]
pub(crate) enum Prefs {
    List(list::List),
    Get(get::Get),
    Set(write::Set),
    Unset(write::Unset),
    Clear(write::Clear),
    Check(check::Check),
}

impl Prefs {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        match self {
            Self::List(command) => command.run(invocation),
            Self::Get(command) => command.run(invocation),
            Self::Set(command) => command.run(invocation),
            Self::Unset(command) => command.run(invocation),
            Self::Clear(command) => command.run(invocation),
            Self::Check(command) => command.run(invocation),
        }
    }
}

/// Reading goes through every layer, so it must be sure of the project, if there is one.
fn require_known_layers(invocation: &Invocation) -> Result<()> {
    invocation.project.iter().try_for_each(|project| project.require_root().map(drop))
}

/// `file:line`, or the name of a variable.
fn place_of(origin: &Origin) -> String {
    match (origin.path().zip(origin.line()), origin.variable()) {
        (Some((path, line)), _) => format!("{}:{line}", text::short_path(path)),
        (None, Some(variable)) => variable.to_owned(),
        (None, None) => origin.to_string(),
    }
}

fn origin_to_json(origin: &Origin) -> serde_json::Value {
    json!({
        "layer": origin.layer().to_string(),
        "path": origin.path().map(JsonPath),
        "line": origin.line(),
        "variable": origin.variable(),
    })
}
