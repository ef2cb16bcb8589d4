//! `cargo scratch path`

use clap::Args;
use serde_json::json;

use super::Invocation;
use crate::failure::Result;
use crate::names::{self, Unknown};
use crate::terminal::results::{self, JsonPath};

const EXAMPLES: &str = "\
Examples:
  cargo scratch path solver
  ls \"$(cargo scratch path solver downloads)\"";

/// Print where a space is or would be, and create nothing
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Path {
    /// A package's name or UUID
    package: String,
    /// The space's key; without it, the directory of all the package's spaces
    key: Option<String>,
}

impl Path {
    pub(super) fn run(self, invocation: &Invocation) -> Result<()> {
        let package = invocation.names().resolve(&self.package, Unknown::RefuseIfMisspelt)?;
        let path = match &self.key {
            Some(key) => scratch::scratch_path(&package, key)?,
            None => scratch::scratch_dir()?.join(package.uuid().to_string()),
        };
        if !invocation.json {
            return results::bare(path);
        }
        results::json(&json!({
            "package": names::name_of(&package),
            "uuid": package.uuid().to_string(),
            "key": self.key,
            "path": JsonPath(&path),
            "exists": path.is_dir(),
        }))
    }
}
