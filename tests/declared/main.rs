//! Declared preferences: in loads and writes, and in crates that Cargo builds.

#[cfg(feature = "consumers")]
mod building;
mod loading;
mod manifests;
mod secrets;
#[cfg(feature = "consumers")]
mod settings;
mod units;
mod writing;

use scratch::{Context, Package, Preferences};
use scratch_manifest::Document;
use scratch_manifest::preferences::declared::Declared;
use test_support::Sandbox;

const DEPOT_FILE: &str = "depot/preferences/solver.toml";
const PROJECT_FILE: &str = "project/Cargo.toml";
const LOCAL_FILE: &str = "project/LocalPreferences.toml";
const HEADER: &str = "[package.metadata.preferences.solver]\n";

const DECLARATIONS: &str = r#"
threads = { type = "u32", default = 4, min = 1, max = 256 }
backend = { choices = ["native", "gpu"], default = "native", was = "engine" }
token = { type = "string", secret = true, was = "api_key" }
data = { type = "path", default = "~/data" }
includes = { type = "[path]" }
"server.port" = { type = "u16", default = 8080, was = "port" }
server.host = { type = "string" }
server.password = { type = "string", secret = true }
"log.level" = { type = "string", was = "log" }
verbose = { type = "bool", default = false }
ratio = { type = "f32", min = 0, max = 1.0 }
seed = { type = "u64" }
turbo = { type = "bool", deprecated = "it is always on" }
keys = { type = "table", default = { quit = "q" } }
"#;

fn declared(lines: &str) -> Declared {
    let text = format!("[package.metadata.scratch.declare]\n{lines}");
    Declared::in_manifest(&Document::parse(Some("Cargo.toml".as_ref()), &text).unwrap())
}

/// What `package!()` gives in a `solver` whose manifest has these lines.
fn solver_with(lines: &str) -> Package {
    let declared = declared(lines);
    assert_eq!(declared.errors, []);
    Package::named("solver").unwrap().declaring("1.0.0", &declared.declarations)
}

fn solver() -> Package {
    solver_with(DECLARATIONS)
}

fn context(sandbox: &Sandbox) -> Context {
    sandbox.context().with_variable(if cfg!(windows) { "USERPROFILE" } else { "HOME" }, sandbox.path("home"))
}

fn load(sandbox: &Sandbox) -> scratch::Result<Preferences> {
    context(sandbox).run(|| scratch::load_preferences(&solver()))
}

#[track_caller]
fn get<T: serde::de::DeserializeOwned>(sandbox: &Sandbox, key: &str) -> Option<T> {
    load(sandbox).unwrap().get(key).unwrap()
}
