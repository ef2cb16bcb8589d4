//! `cargo install` from a path, from git and from a registry.

use std::fs;

use test_support::{assert_mentions, failure_of, stdout_of};

use crate::projects::*;
use crate::sources::*;

const OWN_TABLE: &str = "[package.metadata.preferences.tool]\nname = 'own'\n";
const NAME_CONSTANT: &str = r#"preferences_macros::const_preference!("name": &str = "default")"#;

/// Makes the package in `directory` print the constant of `codec`, and its own as its program and its library have it.
fn write_tool(projects: &Projects, directory: &str) {
    let main =
        format!("fn main() {{ print!(\"{{}} {{}} {{}}\", codec::SIZE, {NAME_CONSTANT}, tool::NAME) }}");
    projects.write(format!("{directory}/src/main.rs"), main);
    projects.write(format!("{directory}/src/lib.rs"), format!("pub const NAME: &str = {NAME_CONSTANT};"));
}

fn installed(projects: &Projects, name: &str) -> String {
    stdout_of(&mut projects.command(projects.path("installed/bin").join(name)))
}

#[test]
fn from_a_path_without_a_lock_file_and_from_inside_another_project() {
    let projects = Projects::new();
    projects.app("app", 7);
    projects.named_app("other", 8);
    projects.seed("app/target");
    fs::remove_file(projects.path("app/Cargo.lock")).unwrap();
    let install = || projects.plain_cargo("other", "install --debug --path ../app --root ../installed");
    // On the way up from `../app`, Cargo comes by this directory's configuration.
    assert_mentions(failure_of(&mut install()), &["differs between", "cargo scratch init"]);
    asks_for_a_name(&mut projects.plain_cargo("", "install --debug --path app --root installed"));
    projects.name("app");
    assert!(!build(&mut install()).log.contains("codec is"));
    assert_eq!(installed(&projects, "app"), "7");
}

#[test]
fn from_a_path_whose_lock_file_is_behind_into_an_outside_target_directory() {
    let projects = Projects::new();
    projects.app("app", 7);
    projects.seed("out");
    let line = "install --debug --path . --root ../installed --target-dir ../out";
    asks_for_a_name(&mut projects.plain_cargo("app", line));
}

#[test]
fn from_git_the_repositorys_own_packages_follow_it() {
    let projects = Projects::new();
    projects.workspace("tool", &format!("{}{OWN_TABLE}", size_table(7)));
    projects.replace("tool/Cargo.toml", "[workspace]", &format!("{}[workspace]", macros_dependency()));
    write_tool(&projects, "tool");
    push(&projects, "tool");
    projects.app("other", 8);
    projects.seed("out");
    let url = file_url(&projects, "tool");
    let line = format!("install --debug --git {url} --root ../installed --target-dir ../out");
    build(&mut projects.plain_cargo("other", &line));
    assert_eq!(installed(&projects, "tool"), "7 own own");
}

#[test]
fn from_a_registry_nothing_fails_and_nothing_comes_from_the_working_directory() {
    let projects = Projects::new();
    publishable_codec(&projects, "vendor/codec");
    let dependencies = "codec = { version = '0.1', registry = 'local' }\npreferences-macros = '*'\n";
    projects.app_with("vendor/tool", &format!("{dependencies}{}{OWN_TABLE}", size_table(7)));
    write_tool(&projects, "vendor/tool");
    projects.write("registry.toml", vendored_registry(&projects, "vendor"));
    projects.app("other", 8);
    let line = "install tool --debug --force --registry local --config ../registry.toml --root ../installed";

    let log = build(&mut projects.plain_cargo("other", line)).log;
    assert_mentions(log, &["warning: codec is compiled without a project's preferences", "SCRATCH_PROJECT"]);
    assert_eq!(installed(&projects, "tool"), "1 own own");

    // Here other projects may use the tool's library, which must not hold its own table then.
    let shared = || projects.plain_cargo("other", &format!("{line} --target-dir ../out"));
    projects.seed("out");
    projects.replace("other/Cargo.toml", CODEC_BY_PATH, "");
    build(&mut shared());
    assert_eq!(installed(&projects, "tool"), "1 own default");
    projects.named_app("other", 8);
    assert_mentions(build(&mut shared()).log, &["warning: tool is compiled without a project's preferences"]);
    assert_eq!(installed(&projects, "tool"), "1 own default");
    build(shared().env("SCRATCH_PROJECT", projects.path("vendor/tool")));
    assert_eq!(installed(&projects, "tool"), "7 own own");
}
