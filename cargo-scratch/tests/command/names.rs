//! Which project and which package are meant.

use snapbox::str;
use test_support::{assert_mentions, failure_of, files_beneath, stdout_of};

use crate::machine::{Machine, PIN, named, pinned};

fn id_of(name: &str) -> String {
    format!("{}\n", named(name).uuid())
}

/// The project depends on `remote`, which pins its UUID, from a registry that is a directory.
fn with_registry_dependency() -> Machine {
    let machine = Machine::new();
    machine.package("vendor/remote", "remote", "");
    machine.pin("vendor/remote");
    machine.write("vendor/remote/.cargo-checksum.json", r#"{"files": {}}"#);
    machine.package("project", "app", "[dependencies]\nremote = \"0.1\"\n");
    let config = "source.crates-io.replace-with = 'vendor'\nsource.vendor.directory = '../vendor'\n";
    machine.write("project/.cargo/config.toml", config);
    machine.cd("project");
    stdout_of(machine.program(env!("CARGO")).arg("generate-lockfile"));
    machine
}

#[test]
fn a_registry_dependency_resolves_to_the_uuid_that_it_pins() {
    let machine = with_registry_dependency();
    machine.session(
        &["id Remote --json", &format!("id {PIN}"), "prefs set remote level 3 --scope depot"],
        str![[r#"
$ id Remote --json
{
  "package": "remote",
  "pinned": true,
  "uuid": "0c3a5f1e-8d52-4b7a-9e60-7f21c4d9ab35"
}
$ id 0c3a5f1e-8d52-4b7a-9e60-7f21c4d9ab35
0c3a5f1e-8d52-4b7a-9e60-7f21c4d9ab35
2| note: this is the UUID of `remote`
$ prefs set remote level 3 --scope depot
2|          Set `level` of remote in [ROOT]/depot/preferences/0c3a5f1e-8d52-4b7a-9e60-7f21c4d9ab35.toml (an integer)

"#]],
    );
    let loaded = machine.run(|| scratch::load_preferences(&pinned("remote"))).unwrap();
    assert_eq!(loaded.get("level").unwrap(), Some(3));
}

#[test]
fn a_pin_that_cannot_be_read_is_a_warning_only_where_the_uuid_matters() {
    let machine = with_registry_dependency();
    std::fs::remove_dir_all(machine.path("vendor/remote")).unwrap();
    machine.session(&["id remote", "prefs set remote level 3", "prefs check"], str![[r#"
$ id remote
271164e9-d638-5cc3-9ef3-b82ce11bdb20
2| warning: taking `remote` to pin no UUID, since its manifest is not at hand; `cargo metadata` failed: no matching package named `remote` found
2| help: `cargo fetch` locks and downloads the project's packages
$ prefs set remote level 3
2| warning: the value is not checked, and may be a secret: cannot read what `remote` declares; run `cargo fetch`, since `cargo metadata` failed: no matching package named `remote` found
2|          Set `level` of remote in Cargo.toml (an integer)
2|      Updated .cargo/config.toml
2|      Created .gitignore
$ prefs check
note: cannot read what `remote` declares; run `cargo fetch`, since `cargo metadata` failed: no matching package named `remote` found
2|      Checked the preferences of the project and the depot: no problems

"#]]);

    // Once the package has run, the depot knows.
    machine.space(&pinned("remote"), "cache", 0);
    machine.session(
        &["id remote"],
        str![[r#"
$ id remote
0c3a5f1e-8d52-4b7a-9e60-7f21c4d9ab35

"#]],
    );
}

#[test]
fn path_dependencies_resolve_before_any_build_and_no_lock_file_is_written() {
    let machine = Machine::in_project();
    machine.package("deep", "deep", "");
    machine.pin("deep");
    machine.append("solver/Cargo.toml", "[dependencies]\ndeep = { path = '../deep' }\n");
    let before = files_beneath(&machine.path("project"));
    machine.session(
        &["id deep"],
        str![[r#"
$ id deep
0c3a5f1e-8d52-4b7a-9e60-7f21c4d9ab35

"#]],
    );
    assert_eq!(files_beneath(&machine.path("project")), before);
}

#[test]
fn an_unknown_name_gets_a_suggestion() {
    let machine = Machine::in_project();
    machine.space(&named("plotter"), "fonts", 0);
    let manifest = machine.read("project/Cargo.toml");
    let lines = [
        "list sovler",
        "list zzz",
        "clear ploter",
        "path ploter",
        "id ploter",
        "prefs get solvr key",
        "prefs set solvr key 1",
        "id 'no such'",
    ];
    machine.session(
        &lines,
        str![[r#"
$ list sovler
2| error: there is no package `sovler` in the project or the depot
2| help: did you mean `solver`?
[exit 1]
$ list zzz
2| error: there is no package `zzz` in the project or the depot
[exit 1]
$ clear ploter
2| error: there is no package `ploter` in the project or the depot
2| help: did you mean `plotter`?
[exit 1]
$ path ploter
2| error: there is no package `ploter` in the project or the depot
2| help: did you mean `plotter`?
[exit 1]
$ id ploter
6a358c78-d1f4-5678-aa97-0a41629b83c1
2| warning: there is no package `ploter` in the project or the depot
2| help: did you mean `plotter`?
$ prefs get solvr key
2| error: there is no package `solvr` in the project or the depot
2| help: did you mean `solver`?
[exit 1]
$ prefs set solvr key 1
2| error: there is no package `solvr` in the project
2| help: did you mean `solver`?
2| help: nothing was written; --force writes it regardless
[exit 1]
$ id 'no such'
2| error: invalid package name "no such": use 1 to 200 letters, digits, `-` and `_`, as in Cargo.toml
[exit 1]

"#]],
    );
    assert_eq!(machine.read("project/Cargo.toml"), manifest);
    machine.stdout("prefs set solvr key 1 --force");
    assert_eq!(machine.stdout("prefs get solvr key"), "1\n");
}

#[test]
fn two_packages_of_one_name_are_told_apart() {
    let machine = Machine::in_project();
    machine.pin("solver");
    machine.space(&pinned("solver"), "private", 2);
    machine.space(&named("solver"), "public", 1);
    machine.session(
        &["list solver"],
        str![[r#"
$ list solver
PACKAGE  KEY      SIZE  LAST USED  STATE
solver   private   2 B  today
total: 1 space, 2 B

"#]],
    );
    machine.cd("home");
    machine.session(
        &["list", "clear solver", &format!("clear {PIN}")],
        str![[r#"
$ list
PACKAGE            KEY      SIZE  LAST USED  STATE
solver (0c3a5f1e)  private   2 B  today
solver (48db8409)  public    1 B  today
total: 2 spaces, 3 B
$ clear solver
2| error: more than one package is called `solver`
2| help: give one of their UUIDs: 0c3a5f1e-8d52-4b7a-9e60-7f21c4d9ab35, 48db8409-0611-588b-8239-b6eeebb71fb2
[exit 1]
$ clear 0c3a5f1e-8d52-4b7a-9e60-7f21c4d9ab35
PACKAGE  KEY      SIZE  REASON
solver   private   2 B  cleared
removed: 1 space, 2 B

"#]],
    );
}

#[test]
fn a_package_is_known_by_its_preferences_file_alone() {
    let machine = Machine::new();
    machine.write("depot/preferences/My_Tool.toml", "level = 3\n");
    machine.write(format!("depot/preferences/{PIN}.toml"), "level = 4\n");
    let lines = [
        "prefs get my-tool level",
        "prefs get my-tol level",
        &format!("prefs get {PIN} level"),
        "prefs list",
    ];
    machine.session(&lines, str![[r#"
$ prefs get my-tool level
3
$ prefs get my-tol level
2| error: there is no package `my-tol` in the depot
2| help: did you mean `My_Tool`?
[exit 1]
$ prefs get 0c3a5f1e-8d52-4b7a-9e60-7f21c4d9ab35 level
4
$ prefs list
PACKAGE                               KEY    VALUE  LAYER  ORIGIN
0c3a5f1e-8d52-4b7a-9e60-7f21c4d9ab35  level  4      depot  [ROOT]/depot/preferences/0c3a5f1e-8d52-4b7a-9e60-7f21c4d9ab35.toml:1
My_Tool                               level  3      depot  [ROOT]/depot/preferences/My_Tool.toml:1

"#]]);
}

#[test]
fn global_and_the_nil_uuid_are_one_namespace() {
    let machine = Machine::new();
    let nil = format!("prefs get {} level", scratch::Uuid::nil());
    machine.session(&["id global", "prefs set global level 3", &nil, "prefs list"], str![[r#"
$ id global
00000000-0000-0000-0000-000000000000
$ prefs set global level 3
2|          Set `level` of global in [ROOT]/depot/preferences/00000000-0000-0000-0000-000000000000.toml (an integer)
$ prefs get 00000000-0000-0000-0000-000000000000 level
3
$ prefs list
PACKAGE  KEY    VALUE  LAYER  ORIGIN
global   level  3      depot  [ROOT]/depot/preferences/00000000-0000-0000-0000-000000000000.toml:1

"#]]);
    let loaded = machine.run(|| scratch::load_preferences(&scratch::Package::GLOBAL)).unwrap();
    assert_eq!(loaded.get("level").unwrap(), Some(3));
}

#[test]
fn the_project_is_the_flag_then_the_variable_then_the_working_directory() {
    let machine = Machine::in_project();
    machine.package("other", "other", "");
    machine.export("CARGO_MANIFEST_DIR", machine.path("other").display());
    machine.cd("project/src");
    assert_eq!(machine.stdout("id"), id_of("app"));
    machine.cd("home");
    machine.session(
        &["id", "id --manifest-path nowhere/Cargo.toml", "id --manifest-path ../other/src/lib.rs"],
        str![[r#"
$ id
2| error: `id` without a PACKAGE needs a project, and there is none here
2| help: run it beneath a Cargo.toml, or pass --manifest-path
[exit 1]
$ id --manifest-path nowhere/Cargo.toml
2| error: manifest path `nowhere/Cargo.toml` does not exist
[exit 1]
$ id --manifest-path ../other/src/lib.rs
2| error: manifest path `../other/src/lib.rs` is not a Cargo.toml
[exit 1]

"#]],
    );

    machine.cd("project");
    machine.export("SCRATCH_PROJECT", "../solver");
    assert_eq!(machine.stdout("id"), id_of("solver"));
    assert_eq!(machine.stdout("id --manifest-path ../other/Cargo.toml"), id_of("other"));
    machine.export("SCRATCH_PROJECT", "");
    assert_mentions(failure_of(&mut machine.scratch("id")), &["SCRATCH_PROJECT is empty"]);
    machine.export("SCRATCH_PROJECT", machine.path("nowhere").display());
    assert_mentions(failure_of(&mut machine.scratch("init")), &["does not exist", "SCRATCH_PROJECT"]);
    assert!(!machine.path("nowhere").exists());
}

#[test]
fn a_member_is_the_current_package_and_its_root_holds_the_preferences() {
    let machine = Machine::new();
    machine.write("project/Cargo.toml", "[workspace]\nmembers = ['one', 'two']\n");
    machine.package("project/one", "one", "");
    machine.package("project/two", "two", "");
    machine.cd("project/two/src");
    assert_eq!(machine.stdout("id"), id_of("two"));
    machine.stdout("prefs set one level 3");
    assert_mentions(machine.read("project/Cargo.toml"), &["[workspace.metadata.preferences.one]\nlevel = 3"]);
    machine.cd("project");
    machine.session(
        &["id"],
        str![[r#"
$ id
2| error: [ROOT]/project/Cargo.toml describes no package, only a workspace
2| help: name one of its members: one, two
[exit 1]

"#]],
    );
}

#[test]
fn a_broken_manifest_stops_only_what_needs_it() {
    let machine = Machine::in_project();
    machine.space(&named("plotter"), "fonts", 0);
    machine.append("project/Cargo.toml", "oops\n");
    let lines = ["list plotter", "prefs set plotter a 1 --scope depot", "prefs get plotter a", "prefs check"];
    machine.session(&lines, str![[r#"
$ list plotter
PACKAGE  KEY    SIZE  LAST USED  STATE
plotter  fonts   0 B  today
total: 1 space, 0 B
$ prefs set plotter a 1 --scope depot
2|          Set `a` of plotter in [ROOT]/depot/preferences/plotter.toml (an integer)
$ prefs get plotter a
2| error: [ROOT]/project/Cargo.toml:7:5: invalid TOML: key with no value, expected `=`; correct the file by hand
[exit 1]
$ prefs check
error: [ROOT]/project/Cargo.toml:7:5: invalid TOML: key with no value, expected `=`; correct the file by hand
2| error: found 1 problem
[exit 1]

"#]]);
}

#[test]
fn without_cargo_the_manifest_and_the_lock_file_answer() {
    let machine = with_registry_dependency();
    machine.export("CARGO", machine.path("no-cargo").display());
    machine.session(&["id app", "prefs set remote level 3", "id remote"], str![[r#"
$ id app
213cf892-076b-5dac-85d9-18edc35013a2
$ prefs set remote level 3
2| warning: the value is not checked, and may be a secret: cannot read what `remote` declares; run `cargo fetch`, since `cargo metadata` failed: cannot run [ROOT]/no-cargo: No such file or directory (os error 2)
2|          Set `level` of remote in Cargo.toml (an integer)
2|      Updated .cargo/config.toml
2|      Created .gitignore
$ id remote
271164e9-d638-5cc3-9ef3-b82ce11bdb20
2| warning: taking `remote` to pin no UUID, since its manifest is not at hand; `cargo metadata` failed: cannot run [ROOT]/no-cargo: No such file or directory (os error 2)
2| help: `cargo fetch` locks and downloads the project's packages

"#]]);
}

#[cfg(unix)]
#[test]
fn list_and_gc_do_not_run_cargo() {
    let machine = Machine::in_project();
    // Stands in for Cargo: `sh metadata …` runs this file.
    machine.write("project/metadata", "touch ran");
    machine.export("CARGO", "sh");
    for line in ["list", "gc", "clear --all --yes", "id"] {
        machine.stdout(line);
    }
    assert!(!machine.path("project/ran").exists());
    machine.stdout("id solver");
    assert!(machine.path("project/ran").exists());
}

#[test]
fn a_broken_file_that_may_have_the_name_is_blamed_before_the_name() {
    let machine = Machine::in_project();
    machine.write("project/LocalPreferences.toml", "[tool]\nlevel 3\n");
    let error = test_support::failure_of(&mut machine.scratch("prefs get tool level"));
    test_support::assert_mentions(error, &["LocalPreferences.toml:2:", "invalid TOML"]);
}
