//! Setting and removing values, and saying what came of it.

use std::path::PathBuf;

use clap::Args;
use scratch::{Layer, Package, Scope};
use serde_json::json;
use toml::Value;

use super::origin::place_of;
use super::value;
use crate::names;
use crate::terminal::failure::Result;
use crate::terminal::results::{self, JsonPath};
use crate::terminal::{messages, text};

#[derive(Args)]
pub struct Assignment {
    /// A TOML dotted key, such as `server.port`
    key: String,
    /// A TOML value; anything else is taken as a string
    #[arg(allow_hyphen_values = true)]
    value: String,
    /// Take VALUE as a string, whatever it looks like
    #[arg(long)]
    string: bool,
}

/// The file that is written. Each write says whether it changed.
pub struct Destination {
    pub package: Package,
    pub scope: Scope,
    pub layer: Layer,
    pub file: PathBuf,
}

impl Destination {
    pub fn set(&self, Assignment { key, value: typed, string }: &Assignment) -> Result<bool> {
        let Self { package, file, scope, .. } = self;
        let value = if *string { Value::String(typed.clone()) } else { value::parse(typed) };
        let is_changed = changes(file, || scratch::set_preference(package, *scope, key, &value))?;

        // The value may be a secret, and its type is what tends to surprise.
        let (type_name, file) = (value::type_name(&value), text::short_path(file));
        let verb = if is_changed { "Set" } else { "Unchanged" };
        messages::status(verb, format!("`{key}` of {package} in {file} ({type_name})"));
        if value.is_str() && !*string && typed.starts_with(['[', '{']) {
            messages::warning("the value looks like an array or a table, but is not valid TOML");
            messages::help("its strings need quotes that the shell leaves in, as in '[\"a\", \"b\"]'");
        }
        if value.is_float() && value.to_string() != typed.trim() && typed.ends_with('0') {
            messages::note("a float loses its last zeros; for a version number, pass --string");
        }
        Ok(is_changed)
    }

    pub fn unset(&self, key: &str) -> Result<bool> {
        let (package, file) = (&self.package, text::short_path(&self.file));
        let is_changed = changes(&self.file, || scratch::delete_preference(package, self.scope, key))?;
        if is_changed {
            messages::status("Removed", format!("`{key}` of {package} from {file}"));
        } else {
            messages::status("Unchanged", format!("{file} does not set `{key}` of {package}"));
        }
        if let Some(origin) = scratch::load_preferences(package).ok().and_then(|loaded| loaded.origin(key)) {
            messages::note(format!("the {} layer sets it, at {}", origin.layer(), place_of(&origin)));
        }
        Ok(is_changed)
    }

    /// `list_command` is how the program's user sees the other layers.
    pub fn clear(&self, list_command: &str) -> Result<bool> {
        let (package, file) = (&self.package, text::short_path(&self.file));
        let is_changed = changes(&self.file, || scratch::clear_preferences(package, self.scope))?;
        if is_changed {
            messages::status("Removed", format!("the preferences of {package} from {file}"));
        } else {
            messages::status("Unchanged", format!("{file} has no preferences of {package}"));
        }
        if scratch::load_preferences(package).is_ok_and(|loaded| !loaded.is_empty()) {
            messages::note(format!("other layers have some; see `{list_command}`"));
        }
        Ok(is_changed)
    }

    pub fn finish(&self, as_json: bool, is_changed: bool) -> Result<()> {
        if !as_json {
            return Ok(());
        }
        results::json(&json!({
            "package": names::name_of(&self.package),
            "uuid": self.package.uuid().to_string(),
            "layer": self.layer.to_string(),
            "path": JsonPath(&self.file),
            "changed": is_changed,
        }))
    }
}

/// Whether `write`, which does not tell, changed `file`.
pub fn changes(file: &std::path::Path, write: impl FnOnce() -> scratch::Result<()>) -> Result<bool> {
    let contents = || file.is_file().then(|| std::fs::read(file).ok());
    let before = contents();
    write()?;
    Ok(contents() != before)
}
