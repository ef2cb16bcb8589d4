//! Printing one value.

use scratch::__private::preference;
use scratch::Package;
use scratch::inspect::{self, Status};
use scratch_manifest::preferences::declared::Declaration;
use scratch_manifest::render;
use scratch_manifest::spelling::same_name;

use super::subject::Subject;
use super::value::{self, place_of};
use crate::names;
use crate::terminal::{self, Error, Result};

/// The one command that prints a secret. A bad value at another key does not stop it.
pub fn get(subject: &Subject, key: &[String]) -> Result<()> {
    let (package, path) = subject.current(key);
    let (key, path) = (render::dotted(key), Vec::from_iter(path.iter().map(String::as_str)));
    let Some(found) = preference::<toml::Value>(&package, &path)? else {
        let error = Error::new(format!("preference `{key}` of {package} is not set"));
        return Err(error.maybe_help(why_unset(&subject.package, &key)));
    };
    let text = match &found {
        toml::Value::Table(table) => table.to_string().trim_end().to_owned(),
        // Asking for a string first keeps a variable's `1.10` from becoming `1.1`.
        _ => preference(&package, &path).ok().flatten().unwrap_or_else(|| found.to_string()),
    };
    terminal::show_bare(value::node_to_json(&value::parse(&found.to_string())), text)
}

fn why_unset(package: &Package, key: &str) -> Option<String> {
    let settings = inspect::settings(package).ok()?;
    for setting in settings.iter().filter(|setting| same_name(&setting.key, key)) {
        if let Status::Hidden(by) | Status::Shadowed(by) = &setting.status {
            return Some(format!("{} sets it, but {} hides that", place_of(&setting.origin), place_of(by)));
        }
    }
    let declared = Vec::from_iter(package.declarations().iter().map(Declaration::name));
    let others = settings.iter().map(|setting| &setting.key).chain(&declared).map(String::as_str);
    names::suggest(key, others).filter(|_| !declared.iter().any(|name| same_name(name, key)))
}
