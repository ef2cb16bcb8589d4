//! `cargo scratch prefs get`

use clap::Args;
use scratch::Package;
use scratch::inspect::{self, Status};
use toml::Value;

use super::{place_of, require_known_layers, value};
use crate::commands::Invocation;
use crate::failure::{Failure, Result};
use crate::names::{self, Unknown};
use crate::terminal::results;

const EXAMPLES: &str = "\
Examples:
  cargo scratch prefs get solver backend
  cargo scratch prefs get solver limits --json

The exit status is 1 if the key is not set.";

/// Print the value that a program would load
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Get {
    /// A package's name or UUID
    package: String,
    /// A TOML dotted key, such as `server.port`
    key: String,
}

impl Get {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        require_known_layers(invocation)?;
        let package = invocation.names().resolve(&self.package, Unknown::Refuse)?;
        let preferences = scratch::load_preferences(&package)?;
        match preferences.get(&self.key)? {
            None => Err(Failure::new(format!("preference `{}` of {package} is not set", self.key))
                .with_optional_help(why_unset(&package, &self.key))),
            Some(value) if invocation.json => results::json(&value::to_json(&value)),
            Some(Value::Table(table)) => results::bare(table.to_string().trim_end()),
            // Asking for a string first keeps a variable's `1.10` from becoming `1.1`.
            Some(value) => {
                let text = preferences.get::<String>(&self.key).ok().flatten();
                results::bare(text.unwrap_or_else(|| value.to_string()))
            }
        }
    }
}

fn why_unset(package: &Package, key: &str) -> Option<String> {
    let settings = inspect::settings(package).ok()?;
    let hidden = settings.iter().find_map(|setting| match &setting.status {
        Status::Hidden(by) | Status::Shadowed(by) if names::is_same(&setting.key, key) => {
            Some(format!("{} sets it, but {} hides that", place_of(&setting.origin), place_of(by)))
        }
        _ => None,
    });
    hidden.or_else(|| names::suggest(key, settings.iter().map(|setting| setting.key.as_str())))
}
