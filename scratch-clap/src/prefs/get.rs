//! Printing one value.

use super::subject::Subject;
use scratch::__private::preference;
use scratch::Package;
use scratch::inspect::{self, Status};
use scratch_manifest::preferences::DottedKey;
use scratch_manifest::preferences::declared::Declaration;
use scratch_manifest::spelling::same_name;
use toml::Value;

use super::origin::place_of;
use super::value;
use crate::names;
use crate::terminal::failure::{Failure, Result};
use crate::terminal::results;

/// The one command that prints a secret. A bad value at another key does not stop it.
pub fn print(subject: &Subject, key: &str, as_json: bool) -> Result<()> {
    let path = DottedKey::parse(key).map_err(Failure::new)?.to_path();
    let (package, path) = subject.current(&path);
    let path = Vec::from_iter(path.iter().map(String::as_str));
    match preference(&package, &path)? {
        None => Err(Failure::new(format!("preference `{key}` of {package} is not set"))
            .with_optional_help(why_unset(&subject.package, key))),
        Some(value) if as_json => results::json(&value::to_json(&value)),
        Some(Value::Table(table)) => results::bare(table.to_string().trim_end()),
        // Asking for a string first keeps a variable's `1.10` from becoming `1.1`.
        Some(value) => {
            let text = preference::<String>(&package, &path).ok().flatten();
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
    let declared = Vec::from_iter(package.declarations().iter().map(Declaration::name));
    let others = settings.iter().map(|setting| &setting.key).chain(&declared).map(String::as_str);
    let is_declared = declared.iter().any(|name| same_name(name, key));
    hidden.or_else(|| names::suggest(key, others).filter(|_| !is_declared))
}
