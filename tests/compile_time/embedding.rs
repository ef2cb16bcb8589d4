//! A binary carries the project's preferences, and nothing else of the machine that built it.

use std::fs;

use test_support::{assert_mentions, failure_of, stdout_of};

use crate::projects::*;

const TABLES: &str = "codec = { path = '../codec' }\n\
    [workspace.metadata.preferences.codec]\nmode = 'overridden'\nlevel = 3 # comment-secret\ndropped = true\n\
    [package.metadata.preferences.codec]\n__inherit__ = true\n__clear__ = ['dropped']\nmode = 'from-\"project\"'\n\
    [package.metadata.other]\ntoken = 'metadata-secret'\n";
const SHIPPED: &str = "mode = 'from-\"project\"'\nlevel = 3\n";

/// `app` embeds the preferences, and its dependency `codec` loads and prints its own.
fn project() -> Projects {
    let projects = Projects::new();
    projects.package("codec", "codec", "0.1.0", "");
    projects.write(
        "codec/src/lib.rs",
        r#"pub fn show() { print!("{}", scratch::load_preferences!().unwrap()) }"#,
    );
    projects.package("app", "app", "0.1.0", TABLES);
    projects.write("app/src/main.rs", "fn main() { scratch::embed_preferences!(); codec::show() }");
    projects
}

#[test]
fn copied_binary_gives_its_dependencies_the_projects_preferences_beneath_the_depot() {
    let projects = project();
    build(&mut projects.cargo("app", &["build"])).has_no_warning();
    let copy = projects.path("elsewhere").join(projects.binary("app", "app").file_name().unwrap());
    copy_with_time(&projects.binary("app", "app"), &copy);
    fs::remove_dir_all(projects.path("app")).unwrap();
    assert_eq!(stdout_of(&mut projects.command(&copy)), SHIPPED);

    projects.write("depot/preferences/codec.toml", "level = 9");
    assert_eq!(stdout_of(&mut projects.command(&copy)), SHIPPED.replace('3', "9"));
    let in_a_project = stdout_of(projects.command(&copy).env("SCRATCH_PROJECT", projects.path("project")));
    assert_eq!(in_a_project, "level = 9\n");
}

#[test]
fn binary_holds_no_local_value_variable_comment_or_path() {
    let projects = project();
    projects.write("app/LocalPreferences.toml", "[codec]\nmode = 'local-secret'\n");
    build(projects.cargo("app", &["build"]).env("SCRATCH_PREFS_CODEC__LEVEL", "variable-secret"));
    let binary = projects.binary("app", "app");
    assert!(holds(&binary, "from-\"project\""));
    assert!(!holds(&binary, "-secret"));
    assert!(!holds(&binary, projects.path("app").to_str().unwrap()));
}

#[test]
fn edit_of_the_manifest_is_shipped_by_the_next_build() {
    let projects = project();
    projects.write("app/Cargo.toml", "[workspace]\nmembers = ['tool']\nresolver = '3'\n");
    projects.package("app/tool", "tool", "0.1.0", "codec.path = '../../codec'\n");
    projects.write("app/tool/src/main.rs", projects.read("app/src/main.rs"));
    let shipped = || {
        build(&mut projects.cargo("app", &["build"]));
        build(&mut projects.cargo("app", &["build"])).compiles_nothing();
        stdout_of(projects.command(projects.binary("app", "tool")).env("SCRATCH_PROJECT", ""))
    };
    assert_eq!(shipped(), "");
    projects.append("app/Cargo.toml", "[workspace.metadata.preferences.codec]\nlevel = 4\n");
    assert_eq!(shipped(), "level = 4\n");
}

#[test]
fn installed_binary_has_them() {
    let projects = project();
    build(&mut projects.cargo("", &["install", "--debug", "--path", "app", "--root", "installed"]));
    assert_eq!(stdout_of(&mut projects.command(projects.path("installed/bin/app"))), SHIPPED);
}

#[test]
fn malformed_table_of_any_package_stops_the_build() {
    let projects = project();
    projects.append("app/Cargo.toml", "[package.metadata.preferences.third]\n__clear__ = 'mode'\n");
    assert_mentions(failure_of(&mut projects.cargo("app", &["build"])), &["`__clear__` at", "Cargo.toml:"]);
}
