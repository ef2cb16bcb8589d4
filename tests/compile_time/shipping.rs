//! A binary carries the project's preferences, and nothing else of the machine that built it.

use std::fs;

use test_support::{assert_mentions, failure_of, files_beneath, stdout_of};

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
fn deployed_binary_keeps_its_own_when_a_named_project_starts_it() {
    let projects = project();
    build(&mut projects.cargo("app", &["build"]));
    let copy = projects.path("elsewhere").join(projects.binary("app", "app").file_name().unwrap());
    copy_with_time(&projects.binary("app", "app"), &copy);
    projects.bare_package("task", "task", "0.1.0", "[package.metadata.preferences.codec]\nlevel = 9\n");
    projects.name("task");
    projects.write(
        "task/src/main.rs",
        format!("fn main() {{ std::process::Command::new({copy:?}).status().unwrap(); }}"),
    );
    assert_eq!(stdout_of(&mut projects.cargo("task", &["run"])), SHIPPED);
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

/// `app` sets `level` for `codec`, and calls no macro. Its target directory is its own.
fn without_the_macro() -> Projects {
    let projects = project();
    projects.write("app/src/main.rs", "fn main() { codec::show() }");
    projects.append("codec/Cargo.toml", "[package.metadata.preferences.codec]\nlevel = 666\n");
    projects.seed_library("app/target");
    projects
}

/// As in a release build, for the one package that it matters to.
const OPTIMIZED: &str = "[profile.dev.package.codec]\nopt-level = 1\ndebug-assertions = false\n";

/// What the program in `directory` prints once it is built there and copied away.
#[track_caller]
fn deployed(projects: &Projects, directory: &str) -> String {
    build(&mut projects.plain_cargo(directory, "build")).has_no_warning();
    build(&mut projects.plain_cargo(directory, "build")).compiles_nothing();
    let copy = projects.path("elsewhere").join(projects.binary(directory, "app").file_name().unwrap());
    copy_with_time(&projects.binary(directory, "app"), &copy);
    stdout_of(&mut projects.command(copy))
}

#[test]
fn named_project_is_compiled_in_without_a_macro() {
    let projects = without_the_macro();
    assert_eq!(deployed(&projects, "app"), "");
    projects.name("app");
    projects.write("app/LocalPreferences.toml", "[codec]\nmode = 'local-secret'\n");
    assert_eq!(deployed(&projects, "app"), SHIPPED);
    assert!(!holds(&projects.binary("app", "app"), "-secret"));
    projects.replace("app/Cargo.toml", "level = 3", "level = 4");
    assert_eq!(deployed(&projects, "app"), SHIPPED.replace('3', "4"));
}

#[test]
fn debug_build_of_an_unnamed_project_watches_nothing_of_it() {
    let projects = without_the_macro();
    projects.append(
        "codec/Cargo.toml",
        "[package.metadata.scratch.declare]\ntoken = { type = 'string', secret = true }\n",
    );
    build(&mut projects.plain_cargo("app", "build"));
    projects.replace("app/Cargo.toml", "level = 3", "level = 4");
    assert!(!projects.path("app/LocalPreferences.toml").exists());
    projects.write("app/LocalPreferences.toml", "codec.level = 5");
    assert_mentions(
        build(&mut projects.plain_cargo("app/src", "run")).compiles_nothing().output,
        &["level = 5"],
    );
}

#[test]
fn release_build_of_an_unnamed_project_has_its_own_table_and_no_other() {
    let projects = without_the_macro();
    projects.append("app/Cargo.toml", OPTIMIZED);
    assert_eq!(deployed(&projects, "app"), SHIPPED);

    for file in files_beneath(&projects.path("app")) {
        copy_with_time(&projects.path("app").join(&file), &projects.path("copy").join(&file));
    }
    projects.replace("copy/Cargo.toml", "level = 3", "level = 4");
    assert_eq!(deployed(&projects, "copy"), SHIPPED.replace('3', "4"));

    let mut guest = projects.plain_cargo("app", "build");
    let log = build(guest.env("CARGO_TARGET_DIR", projects.path("copy/target"))).log;
    assert_mentions(log, &["sets for codec is not compiled in", "cargo scratch init"]);
    assert!(!holds(&projects.binary("copy", "app"), "from-\"project\""));
    assert_eq!(deployed(&projects, "copy"), SHIPPED.replace('3', "4"));
    build(&mut projects.plain_cargo("app", "build --target-dir ../copy/target"));
    assert!(!holds(&projects.binary("copy", "app"), "from-\"project\""));
}

#[test]
fn root_package_has_its_own_table_and_a_package_made_by_name_has_none() {
    let projects = Projects::new();
    projects.package("app", "app", "0.1.0", "[package.metadata.preferences.app]\nlevel = 3\n");
    let main = r#"fn main() -> scratch::Result<()> {
        let by_name = || scratch::load_preferences(&scratch::Package::named("app")?);
        Ok(print!("{}|{}|{}", by_name()?, scratch::load_preferences!()?, by_name()?))
    }"#;
    projects.write("app/src/main.rs", main);
    build(&mut projects.cargo("app", &["build"])).has_no_warning();
    let without_project =
        || stdout_of(projects.command(projects.binary("app", "app")).env("SCRATCH_PROJECT", ""));
    assert_eq!(without_project(), "|level = 3\n|");

    projects.named_app("other", 8);
    let error = failure_of(&mut projects.cargo("other", &["build", "--manifest-path", "../app/Cargo.toml"]));
    assert_mentions(error, &["`level` of app differs between", "is being built"]);
    let log = build(projects.cargo("app", &["build"]).env("SCRATCH_PROJECT", projects.path("gone"))).log;
    assert_mentions(log, &["warning: app is compiled without a project's preferences", "cannot be found"]);
}
