//! Preferences at run time, on real files and among real processes.

mod concurrency;
mod crashes;
mod editing;
mod edits;
mod encodings;
mod family;
#[cfg(unix)]
mod files;
mod formatting;
mod layers;
mod leaks;
mod maps;
mod model;
mod moving;
mod parsing;
mod recorded;
mod saving;
mod shipped;
mod trips;
mod types;
mod undoing;
mod variables;
mod warnings;

use scratch::{Package, Result, Scope};
use toml::Table;

const DEPOT_FILE: &str = "depot/preferences/my_lib.toml";
const PROJECT_FILE: &str = "project/Cargo.toml";
const LOCAL_FILE: &str = "project/LocalPreferences.toml";
const SCOPES: [(Scope, &str); 3] =
    [(Scope::Depot, DEPOT_FILE), (Scope::Project, PROJECT_FILE), (Scope::Local, LOCAL_FILE)];

fn lib() -> Package {
    Package::named("my_lib").unwrap()
}

fn table(text: &str) -> Table {
    text.parse().unwrap()
}

#[track_caller]
fn loaded() -> Table {
    scratch::load_preferences_as(&lib()).unwrap()
}

fn load() -> Result<scratch::Preferences> {
    scratch::load_preferences(&lib())
}

#[track_caller]
fn save(scope: Scope, text: &str) {
    scratch::save_preferences_as(&lib(), scope, &table(text)).unwrap();
}

fn set(scope: Scope, key: &str, value: impl serde::Serialize) -> Result<()> {
    scratch::set_preference(&lib(), scope, key, value)
}

fn increment(scope: Scope) -> Result<()> {
    scratch::modify_preferences(&lib(), scope, |prefs| prefs.set("count", prefs.get_or("count", 0)? + 1))
}
