//! `prefs check`

use snapbox::str;
use test_support::consumer::Consumers;
use test_support::stdout_of;

use crate::machine::{Machine, PROGRAM, assert_snapshot, transcript};

#[test]
fn a_sound_project_passes() {
    let machine = Machine::in_project();
    machine.append("project/Cargo.toml", "[package.metadata.preferences]\nSolver.a = 1\nglobal.b = 2\n");
    machine.write("depot/preferences/installed-tool.toml", "c = 3\n");
    machine.write("depot/preferences/._installed-tool.toml", [0, 5, 22, 7]);
    machine.session(
        &["prefs check", "prefs check --json"],
        str![[r#"
$ prefs check
2|      Checked the preferences of the project and the depot: no problems
$ prefs check --json
{
  "problems": []
}
2|      Checked the preferences of the project and the depot: no problems

"#]],
    );
}

#[test]
fn every_file_that_does_not_parse_is_named_once() {
    let machine = Machine::in_project();
    machine.append("project/Cargo.toml", "[package.metadata.preferences]\nsolver.__clear__ = 'a'\napp = 1\n");
    machine.write(
        "project/Cargo.toml",
        machine.read("project/Cargo.toml").replace("edition = \"2024\"", "publish = false"),
    );
    machine.write("project/LocalPreferences.toml", "[solver]\nbackend = gpu\n");
    machine.write("depot/preferences/solver.toml", "[unclosed\n");
    machine.write("depot/preferences/solver (copy).toml", "");
    machine.export("SCRATCH_PREFS_SOLVER_BACKEND", "gpu");
    machine.session(&["prefs check"], str![[r#"
$ prefs check
warning: [ROOT]/depot/preferences/solver (copy).toml: no package can be called `solver (copy)`
error: [ROOT]/depot/preferences/solver.toml:1:10: invalid TOML: unclosed table, expected `]`; correct the file by hand
error: `__clear__` at [ROOT]/project/Cargo.toml:8 is "a", but must be an array of key names, such as `["backend"]`
error: [ROOT]/project/LocalPreferences.toml:2:11: invalid TOML: string values must be quoted, expected literal string; correct the file by hand
error: `package.metadata.preferences.app` at [ROOT]/project/Cargo.toml:9 is an integer, but must be a table; keys go under `[package.metadata.preferences.NAME]`, with a package's name for NAME
warning: SCRATCH_PREFS_SOLVER_BACKEND: the variable names no key
  help: put two underscores before the key: SCRATCH_PREFS_<NAME>__<KEY>
2| error: found 6 problems
[exit 1]

"#]]);
}

#[test]
fn tables_for_absent_packages_and_in_members_are_found() {
    let machine = Machine::new();
    let root = "[workspace]\nmembers = ['solver']\n[workspace.metadata.preferences.sovler]\na = 1\n";
    machine.write("project/Cargo.toml", root);
    machine.package("project/solver", "solver", "[package.metadata.preferences.solver]\nb = 2\n");
    machine.write("project/solver/LocalPreferences.toml", "");
    machine.write("project/LocalPreferences.toml", "[removed]\nc = 3\n[\"\\u001b[2J\"]\n");
    machine.cd("project");
    machine.session(
        &["prefs check"],
        str![[r#"
$ prefs check
warning: Cargo.toml:3: the project has no package `sovler`
  help: did you mean `solver`?
warning: LocalPreferences.toml:1: the project has no package `removed`
  help: remove the table, or add the dependency
warning: LocalPreferences.toml:3: no package can be called `\u{1b}[2J`
warning: solver/Cargo.toml:5: the preferences of `solver` have no effect in a member's manifest
  help: move them to `[workspace.metadata.preferences.solver]` in Cargo.toml
warning: solver/LocalPreferences.toml has no effect beside a member's manifest
  help: move its tables to LocalPreferences.toml
2| error: found 5 problems
[exit 1]

"#]],
    );
    let first = &machine.json("prefs check")["problems"][0];
    assert_eq!((&first["kind"], &first["line"]), (&"unknown-package".into(), &3.into()));
}

#[test]
fn a_member_that_does_not_parse_fails_the_check() {
    let machine = Machine::new();
    machine.write("project/Cargo.toml", "[workspace]\nmembers = ['solver']\n");
    machine.package("project/solver", "solver", "oops\n");
    machine.cd("project");
    machine.session(
        &["prefs check"],
        str![[r#"
$ prefs check
error: the workspace's members cannot be checked; `cargo metadata` failed: solver/Cargo.toml:5:5: key with no value, expected `=`
  help: `cargo metadata --no-deps` tells more
2| error: found 1 problem
[exit 1]

"#]],
    );
}

#[test]
fn a_local_file_that_git_would_commit_is_found() {
    let machine = Machine::in_project();
    machine.git(&["init", "--quiet"]);
    machine.write("project/LocalPreferences.toml", "");
    machine.session(
        &["prefs check"],
        str![[r#"
$ prefs check
warning: git does not ignore LocalPreferences.toml, which is meant for one checkout alone
  help: `cargo scratch init` adds it to .gitignore
2| error: found 1 problem
[exit 1]

"#]],
    );
    machine.git(&["add", "LocalPreferences.toml"]);
    machine.session(
        &["init", "prefs check"],
        str![[r#"
$ init
2|      Created .cargo/config.toml
2|      Created .gitignore
2|    Unchanged LocalPreferences.toml
2| warning: git tracks LocalPreferences.toml, so its values will be committed, whatever .gitignore says
2| help: `git rm --cached LocalPreferences.toml` stops that, and keeps the file
$ prefs check
warning: git tracks LocalPreferences.toml, so its values will be committed, whatever .gitignore says
  help: `git rm --cached LocalPreferences.toml` stops that, and keeps the file
2| error: found 1 problem
[exit 1]

"#]],
    );
    machine.git(&["rm", "--cached", "LocalPreferences.toml"]);
    machine.stdout("prefs check");
}

#[test]
fn a_project_that_inherits_another_projects_entry_needs_init() {
    let machine = Machine::in_project();
    machine.stdout("init");
    machine.package("project/fuzz", "fuzz", "[workspace]\n");
    machine.cd("project/fuzz");
    machine.session(&["prefs check", "init -q", "prefs check"], str![[r#"
$ prefs check
warning: [ROOT]/project/.cargo/config.toml sets SCRATCH_PROJECT, so what Cargo builds here ignores this project's preferences
  help: `cargo scratch init` gives the project an entry of its own
2| error: found 1 problem
[exit 1]
$ init -q
$ prefs check
2|      Checked the preferences of the project and the depot: no problems

"#]]);
}

#[test]
fn only_code_that_reads_at_compile_time_asks_for_init() {
    let machine = Machine::in_project();
    machine.package("library", "scratch-spaces", "");
    machine.append("solver/Cargo.toml", "[dependencies]\nscratch-spaces = { path = '../library' }\n");
    machine.write(
        "solver/src/lib.rs",
        "// Not const_preference!\nfn load() { scratch::load_preferences!(); }\n",
    );
    machine.session(
        &["prefs check"],
        str![[r#"
$ prefs check
2|      Checked the preferences of the project and the depot: no problems

"#]],
    );
    machine.write("solver/build.rs", "fn main() { scratch::build::preferences!(); }\n");
    machine.session(
        &["prefs check", "init -q", "prefs check"],
        str![[r#"
$ prefs check
note: to choose the compile-time preferences of `solver`, the project must be named
  help: `cargo scratch init` names the project in .cargo/config.toml
2|      Checked the preferences of the project and the depot: no problems
$ init -q
$ prefs check
2|      Checked the preferences of the project and the depot: no problems

"#]],
    );
}

/// With real builds, and the command started by Cargo.
#[test]
fn a_build_that_misses_the_local_file_is_found_and_init_or_set_names_the_project() {
    let consumers = Consumers::new(env!("CARGO_TARGET_TMPDIR"));
    consumers.package("codec", "codec", "0.1.0", "");
    consumers
        .write("codec/src/lib.rs", "pub const LEVEL: u8 = scratch::const_preference!(\"level\": u8 = 1);");
    consumers.package("app", "app", "0.1.0", "codec = { path = '../codec' }\n");
    consumers
        .write("app/Cargo.toml", consumers.read("app/Cargo.toml").replacen('\n', "\npublish = false\n", 1));
    let main = "fn main() { scratch::embed_preferences!(); print!(\"{}\", codec::LEVEL); }";
    consumers.write("app/src/main.rs", main);

    let inherited = std::env::var_os("PATH").unwrap();
    let beside_program = std::path::Path::new(PROGRAM).with_file_name("");
    let path = std::env::join_paths([beside_program].into_iter().chain(std::env::split_paths(&inherited)));
    let path = path.unwrap();
    let scratch = |line: &str| {
        let mut command = consumers.cargo("app", &["scratch"]);
        transcript(&consumers, command.args(line.split(' ')).env("PATH", &path).output().unwrap())
    };
    let level = || stdout_of(&mut consumers.cargo("app", &["run", "--quiet"]));

    assert_eq!(level(), "1");
    consumers.write("app/LocalPreferences.toml", "[codec]\nlevel = 2\n");
    assert_snapshot(
        scratch("prefs check") + &scratch("init"),
        str![[r#"
warning: the project is not named, so a build stops if it sets what `codec` reads at compile time
  help: `cargo scratch init` names the project in .cargo/config.toml
warning: LocalPreferences.toml was created after the last build, and Cargo will not notice it
  help: `cargo scratch init` makes the next build read it
2| error: found 2 problems
[exit 1]
2|      Created .cargo/config.toml
2|      Created .gitignore
2|    Unchanged LocalPreferences.toml
2|      Touched Cargo.toml, so that the next build reads LocalPreferences.toml

"#]],
    );
    assert_eq!(level(), "2");

    std::fs::remove_dir_all(consumers.path("app/.cargo")).unwrap();
    assert_snapshot(
        scratch("prefs set codec level 3 --scope local") + &scratch("prefs check"),
        str![[r#"
2|          Set `level` of codec in LocalPreferences.toml (an integer)
2|      Created .cargo/config.toml
2|      Checked the preferences of the project and the depot: no problems

"#]],
    );
    assert_eq!(level(), "3");
}

#[test]
fn a_table_that_an_installed_program_would_lose_asks_for_init() {
    let machine = Machine::in_project();
    machine.package("library", "scratch-spaces", "");
    machine.append("solver/Cargo.toml", "[dependencies]\nscratch-spaces = { path = '../library' }\n");
    machine.append("project/Cargo.toml", "[package.metadata.preferences.solver]\nbackend = 'gpu'\n");
    machine.stdout("prefs check");
    machine.export("CARGO_TARGET_DIR", machine.path("outside").display());
    machine.session(&["prefs check", "init -q", "prefs check"], str![[r#"
$ prefs check
warning: the project is not named and its build output lies outside it, so what it sets for `solver` is not compiled in
  help: `cargo scratch init` names the project in .cargo/config.toml
2| error: found 1 problem
[exit 1]
$ init -q
$ prefs check
2|      Checked the preferences of the project and the depot: no problems

"#]]);
}

#[test]
fn what_is_almost_in_the_right_place_is_pointed_out() {
    let machine = Machine::in_project();
    let tables =
        "[package.metadata.preference.solver]\na = 1\n[package.metadata.scratch.preferences.solver]\na = 1\n";
    machine.append("project/Cargo.toml", tables);
    machine.write("depot/preferences/solvr.toml", "a = 1\n");
    machine.write("depot/preferences/solver.toml", "[solver]\na = 1\n");
    machine.write("depot/preferences/another-tool.toml", "a = 1\n");
    machine.export("SCRATCH_PREFS_SOLVR__A", 1);
    machine.session(
        &["prefs check"],
        str![[r#"
$ prefs check
note: [ROOT]/depot/preferences/solver.toml: the keys under `[solver]` are read as `solver.KEY`
  help: in a depot's file, keys stand at the top; remove that header
note: [ROOT]/depot/preferences/solvr.toml: the project has no package `solvr`
  help: did you mean `solver`?
note: SCRATCH_PREFS_SOLVR__A: the project has no package `solvr`
  help: did you mean `solver`?
warning: `[package.metadata.preference.solver]` in Cargo.toml is not read
  help: write `[package.metadata.preferences.solver]`
warning: `[package.metadata.scratch.preferences.solver]` in Cargo.toml is not read
  help: write `[package.metadata.preferences.solver]`
2| error: found 2 problems
[exit 1]

"#]],
    );
}

#[test]
fn a_local_file_that_cargo_would_publish_is_found_with_or_without_git() {
    let machine = Machine::new();
    machine.cd("project");
    let is_found = |lines: &str| {
        machine.package("project", "app", lines);
        let problems = machine.json("prefs check");
        let found = problems["problems"].as_array().unwrap().iter().find(|it| it["kind"] == "published");
        found.inspect(|it| assert_eq!(it["severity"], "warning")).is_some()
    };
    machine.package("project", "app", "");
    machine.stdout("init");
    assert!(!is_found(""), "it holds nothing yet");
    machine.append("project/LocalPreferences.toml", "app.token = 's3cret'\n");
    assert!(is_found(""), "without git, .gitignore does not count");
    assert!(!is_found("exclude = ['/LocalPreferences.toml']\n") && !is_found("publish = false\n"));
    machine.git(&["init", "--quiet"]);
    machine.git(&["add", "--all"]);
    assert!(!is_found(""));
    assert!(is_found("include = ['src', '*.toml']\n"), "`include` overrides git");
    assert!(!is_found("include = ['src', '*.toml', '!/LocalPreferences.toml']\n"));
    assert!(!machine.path("project/target").exists() && !machine.path("project/Cargo.lock").exists());
}
