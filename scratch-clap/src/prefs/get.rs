//! Printing one value.

use scratch::Package;
use scratch::inspect::{self, Status};
use scratch_manifest::spelling::same_name;
use toml::Value;

use super::origin::place_of;
use super::value;
use crate::names;
use crate::terminal::failure::{Failure, Result};
use crate::terminal::results;

pub fn print(package: &Package, key: &str, as_json: bool) -> Result<()> {
    let preferences = scratch::load_preferences(package)?;
    match preferences.get(key)? {
        None => Err(Failure::new(format!("preference `{key}` of {package} is not set"))
            .with_optional_help(why_unset(package, key))),
        Some(value) if as_json => results::json(&value::to_json(&value)),
        Some(Value::Table(table)) => results::bare(table.to_string().trim_end()),
        // Asking for a string first keeps a variable's `1.10` from becoming `1.1`.
        Some(value) => {
            let text = preferences.get::<String>(key).ok().flatten();
            results::bare(text.unwrap_or_else(|| value.to_string()))
        }
    }
}

fn why_unset(package: &Package, key: &str) -> Option<String> {
    let settings = inspect::settings(package).ok()?;
    let hidden = settings.iter().find_map(|setting| match &setting.status {
        Status::Hidden(by) | Status::Shadowed(by) if same_name(&setting.key, key) => {
            Some(format!("{} sets it, but {} hides that", place_of(&setting.origin), place_of(by)))
        }
        _ => None,
    });
    hidden.or_else(|| names::suggest(key, settings.iter().map(|setting| setting.key.as_str())))
}
