//! A declared secret that stands in the manifest reaches no binary.

use test_support::consumer::dependency;
use test_support::{assert_mentions, failure_of};

use crate::projects::*;
use crate::sources::*;

const TABLE: &str = "[workspace.metadata.preferences.vault]\ntoken = 'manifest-s3cret'\n";

/// A workspace whose programs `app` and `bystander` embed its preferences. Only `app` uses `vault`, which is vendored.
fn project() -> Projects {
    let projects = Projects::new();
    let declaration = "[package.metadata.scratch.declare]\ntoken = { type = 'string', secret = true }\n";
    projects.bare_package("vendor/vault", "vault", "0.1.0", &format!("scratch-spaces = '*'\n{declaration}"));
    let source = r#"pub fn token() -> Option<String> { scratch::preference!("token").unwrap() }"#;
    projects.write("vendor/vault/src/lib.rs", source);
    projects.write(".cargo/config.toml", vendored_registry(&projects, "vendor") + &dependency(""));
    let rest = "vault = { version = '0.1', registry = 'local' }\n[workspace]\nmembers = ['bystander']\n";
    projects.package("app", "app", "0.1.0", rest);
    projects.write("app/src/main.rs", "fn main() { scratch::embed_preferences!(); vault::token(); }");
    projects.package("app/bystander", "bystander", "0.1.0", "");
    projects.write("app/bystander/src/main.rs", "fn main() { scratch::embed_preferences!() }");
    projects
}

#[track_caller]
fn stops(command: &mut std::process::Command, verb: &str) {
    let error = failure_of(command);
    assert_mentions(&error, &["of vault (", "Cargo.toml:", verb, "must not stand in a manifest"]);
    assert!(!error.contains("s3cret"), "{error}");
}

#[test]
fn build_stops_though_the_package_is_compiled_already_and_cannot_see_the_project() {
    let projects = project();
    projects.seed_library("out");
    let from_outside = || projects.plain_cargo("", "build --manifest-path app/Cargo.toml --target-dir out");
    build(&mut from_outside());
    projects.append("app/Cargo.toml", TABLE);
    stops(&mut from_outside(), "is a secret");
    projects.replace("app/Cargo.toml", "token", "tokn");
    stops(&mut from_outside(), "looks like a secret");
}

#[test]
fn program_without_the_package_gets_no_table_of_it_and_one_with_it_stops() {
    let projects = project();
    projects.append("app/Cargo.toml", TABLE);
    projects.append("app/Cargo.toml", "[workspace.metadata.preferences.a-plugin]\nmode = 'by-name'\n");
    projects.seed_library("app/target");
    build(&mut projects.plain_cargo("app", "build -p bystander"));
    let binary = projects.binary("app", "bystander");
    assert!(holds(&binary, "by-name") && !holds(&binary, "s3cret"));

    projects.write("app/src/main.rs", "fn main() { vault::token(); }");
    stops(&mut projects.plain_cargo("app", "build -p app"), "is a secret");
    projects.name("app");
    stops(&mut projects.plain_cargo("app", "build -p vault"), "is a secret");
}

#[test]
fn secret_in_the_variable_of_a_constants_table_stops_the_build() {
    let projects = Projects::new();
    let declared = "[package.metadata.scratch.declare]\n\
        'auth.token' = { type = 'string', secret = true }\n'auth.mode' = { type = 'string', default = 'plain' }\n";
    projects.package("app", "app", "0.1.0", declared);
    projects
        .write("app/src/main.rs", r#"fn main() { print!("{}", scratch::const_preference!("auth.mode")) }"#);
    let run = || projects.cargo("app", &["run"]);
    let error = failure_of(run().env("SCRATCH_PREFS_APP__AUTH", "{ token = 's3cret' }"));
    assert_mentions(&error, &["holds a secret", "SCRATCH_PREFS_APP__AUTH__TOKEN"]);
    assert!(!error.contains("s3cret"), "{error}");
    build(
        run()
            .env("SCRATCH_PREFS_APP__AUTH", "{ mode = 'tls' }")
            .env("SCRATCH_PREFS_APP__AUTH__TOKEN", "s3cret"),
    )
    .prints("tls");
}
