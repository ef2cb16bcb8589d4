//! `settings!`, in a crate that has no serde.

use test_support::consumer::Consumers;
use test_support::{assert_mentions, failure_of, stdout_of};

const MANIFEST: &str = r#"[package.metadata.scratch.declare]
backend = { choices = ["native", "gpu", "c++", "3.10"], default = "native", doc = "What [computes] <it>." }
timeout = { type = "duration", default = "1m 30s" }
limit = { type = "size", default = "10MiB" }
type = { type = "string" }
max-depth = { type = "u64", default = 3 }
ratio = { type = "f32", default = 0.1 }
data = { type = "path", default = "~/data" }
"server.port" = { type = "u16", default = 8080 }
"server.tls.mode" = { choices = ["on", "off", "self"] }
"server.token" = { type = "string", secret = true }
"option.levels" = { type = "[string]", choices = ["a", "b"], default = ["b"] }
keys = { type = "table" }
"#;
const LIBRARY: &str = r#"//! A library.
#![deny(warnings, missing_docs, missing_debug_implementations, clippy::pedantic)]
#![forbid(unsafe_code)]
scratch::settings!(pub mod settings);
/// A constant.
pub const LIMITS: (std::time::Duration, u64) = (scratch::const_preference!("timeout"), scratch::const_preference!("limit"));
"#;
const MAIN: &str = r#"use tool::settings::{self, Backend, OptionLevels, ServerTlsMode, Settings};
fn main() -> scratch::Result<()> {
    let loaded: Settings = settings::load()?;
    assert_eq!(loaded, scratch::load_preferences!(Settings)?);
    assert_eq!((scratch::preference!("timeout")?, scratch::preference!("limit")?), tool::LIMITS);
    assert_eq!((loaded.timeout.as_secs(), loaded.limit, loaded.max_depth, loaded.ratio), (90, 10 << 20, u64::MAX, 0.1));
    assert_eq!((loaded.backend, &loaded.option.levels[..]), (Backend::V3_10, &[OptionLevels::B][..]));
    assert_eq!((loaded.r#type.as_deref(), loaded.keys.get("G")?, loaded.keys.get::<u8>("g")?), (None, Some(1), None));
    assert_eq!(ServerTlsMode::Self_.to_string(), "self");
    println!("{loaded:?} {}", Backend::CPlusPlus);
    scratch::edit_preferences!(Settings, |settings| {
        settings.server.tls.mode = Some(ServerTlsMode::On);
        settings.timeout *= 2;
        settings.backend = Backend::Native;
        settings.keys.set("g", 2)
    }, scope = scratch::Scope::Depot)
}"#;

#[test]
fn the_declarations_become_types() {
    let crates = Consumers::new(env!("CARGO_TARGET_TMPDIR"));
    crates.package("tool", "tool", "1.0.0", MANIFEST);
    crates.write("tool/src/lib.rs", LIBRARY);
    crates.write("tool/src/main.rs", MAIN);
    let file = "depot/preferences/tool.toml";
    let first = "backend = '3.10'\nmax_depth = '18446744073709551615'\n";
    crates.write(file, format!("{first}\n[keys]\nG = 1\ntoken = 'astray'\n"));
    let printed =
        stdout_of(crates.cargo("tool", &["run"]).env("SCRATCH_PREFS_TOOL__SERVER__TOKEN", "hunter2"));
    assert_mentions(
        &printed,
        &["Settings { backend: V3_10, timeout: 90s,", "token: \"********\"", "\"G\": 1", "} c++"],
    );
    assert!(!printed.contains("hunter2") && !printed.contains("astray"), "{printed}");
    let rest = "timeout = \"3m\"\n\n[keys]\nG = 1\ntoken = 'astray'\ng = 2\n\n[server.tls]\nmode = \"on\"\n";
    assert_eq!(crates.read(file), first.replace("'3.10'", "\"native\"") + rest);

    crates.write(file, "server.port = 70000");
    assert_mentions(
        failure_of(&mut crates.command(crates.binary("tool", "tool"))),
        &["server.port", "tool.toml:1"],
    );
}
