//! `prefs list`, `get`, `set`, `unset` and `clear`.

use serde_json::json;
use snapbox::str;
use test_support::assert_mentions;

use crate::machine::{Machine, PIN, named};

fn with_every_layer() -> Machine {
    let machine = Machine::in_project();
    machine
        .write("depot/preferences/solver.toml", "backend = 'cpu'\nlegacy = true\n[limits]\nmax-depth = 3\n");
    let project =
        "[package.metadata.preferences.solver]\n__clear__ = ['legacy']\nbackend = 'gpu'\nlimits.width = 2\n";
    machine.append("project/Cargo.toml", project);
    machine.write("project/LocalPreferences.toml", "[solver]\nbackend = 'tpu'\n[app]\nempty = {}\n");
    machine.export("SCRATCH_PREFS_SOLVER__LIMITS__MAX_DEPTH", 9);
    machine
}

#[test]
fn list_shows_each_value_with_its_origin_and_what_it_shadows() {
    let machine = with_every_layer();
    machine.session(&["prefs list", "prefs get solver legacy", "prefs get solver limits"], str![[r#"
$ prefs list
PACKAGE  KEY               VALUE  LAYER        ORIGIN
app      empty             {}     local        LocalPreferences.toml:4
solver   backend           "tpu"  local        LocalPreferences.toml:2
solver   backend           "gpu"  project      Cargo.toml:9 (shadowed by LocalPreferences.toml:2)
solver   backend           "cpu"  depot        [ROOT]/depot/preferences/solver.toml:1 (shadowed by Cargo.toml:9)
solver   legacy            true   depot        [ROOT]/depot/preferences/solver.toml:2 (hidden by Cargo.toml:8)
solver   limits.max-depth  9      environment  SCRATCH_PREFS_SOLVER__LIMITS__MAX_DEPTH
solver   limits.max-depth  3      depot        [ROOT]/depot/preferences/solver.toml:4 (shadowed by SCRATCH_PREFS_SOLVER__LIMITS__MAX_DEPTH)
solver   limits.width      2      project      Cargo.toml:10
$ prefs get solver legacy
2| error: preference `legacy` of solver is not set
2| help: [ROOT]/depot/preferences/solver.toml:2 sets it, but Cargo.toml:8 hides that
[exit 1]
$ prefs get solver limits
max-depth = 9
width = 2

"#]]);
    let origin = |layer, file, line| json!({ "layer": layer, "path": machine.path(file), "line": line, "variable": null });
    let shadowed = json!({
        "package": "solver", "uuid": named("solver").uuid().to_string(), "key": "backend", "value": "gpu",
        "origin": origin("project", "project/Cargo.toml", 9), "status": "shadowed",
        "by": origin("local", "project/LocalPreferences.toml", 2),
    });
    assert_eq!(machine.json("prefs list solver")["preferences"][1], shadowed);
}

#[test]
fn list_follows_a_table_that_stands_alone_or_changes_type() {
    let machine = Machine::in_project();
    let depots = std::env::join_paths([machine.path("depot"), machine.path("site")]).unwrap();
    machine.export("SCRATCH_DEPOT_PATH", depots.display());
    machine.write("site/preferences/solver.toml", "flat = 1\nnested.a = 2\nkept = 3\n");
    machine.write("depot/preferences/solver.toml", "flat.b = 4\nnested = 5\n");
    machine.append(
        "project/Cargo.toml",
        "[package.metadata.preferences.solver]\n__inherit__ = false\nnested = 6\n",
    );
    machine.session(&["prefs list solver"], str![[r#"
$ prefs list solver
PACKAGE  KEY       VALUE  LAYER    ORIGIN
solver   flat      1      depot    [ROOT]/site/preferences/solver.toml:1 (shadowed by [ROOT]/depot/preferences/solver.toml:1)
solver   flat.b    4      depot    [ROOT]/depot/preferences/solver.toml:1 (hidden by Cargo.toml:8)
solver   kept      3      depot    [ROOT]/site/preferences/solver.toml:3 (hidden by Cargo.toml:8)
solver   nested    6      project  Cargo.toml:9
solver   nested    5      depot    [ROOT]/depot/preferences/solver.toml:2 (shadowed by Cargo.toml:9)
solver   nested.a  2      depot    [ROOT]/site/preferences/solver.toml:2 (shadowed by [ROOT]/depot/preferences/solver.toml:2)

"#]]);
}

#[test]
fn one_broken_file_does_not_hide_the_other_packages() {
    let machine = Machine::new();
    machine.write("depot/preferences/good.toml", "level = 3\n");
    machine.write("depot/preferences/bad.toml", "level = three\n");
    machine.session(&["prefs list", "prefs list bad --json", "prefs set bad level 3"], str![[r#"
$ prefs list
PACKAGE  KEY    VALUE  LAYER  ORIGIN
good     level  3      depot  [ROOT]/depot/preferences/good.toml:1
2| error: [ROOT]/depot/preferences/bad.toml:1:9: invalid TOML: invalid boolean, expected `true`; correct the file by hand
[exit 1]
$ prefs list bad --json
2| error: [ROOT]/depot/preferences/bad.toml:1:9: invalid TOML: invalid boolean, expected `true`; correct the file by hand
[exit 1]
$ prefs set bad level 3
2| error: [ROOT]/depot/preferences/bad.toml:1:9: invalid TOML: invalid boolean, expected `true`; correct the file by hand
[exit 1]

"#]]);
    assert_eq!(machine.read("depot/preferences/bad.toml"), "level = three\n");
}

#[test]
fn a_value_is_toml_or_else_a_string() {
    let machine = Machine::new();
    let cases = [
        ("8", json!(8), "8"),
        ("-4", json!(-4), "-4"),
        ("-0.5", json!(-0.5), "-0.5"),
        ("-inf", json!("-inf"), "-inf"),
        ("true", json!(true), "true"),
        ("[1, \"two\"]", json!([1, "two"]), "[1, \"two\"]"),
        ("{ a = 1 }", json!({ "a": 1 }), "a = 1"),
        ("2024-02-29", json!("2024-02-29"), "2024-02-29"),
        ("\"8\"", json!("8"), "8"),
    ];
    let strings = [
        "gpu",
        "",
        " padded ",
        "-O3",
        "007",
        "1.2.3",
        "1 # one",
        "C:\\new",
        "99999999999999999999",
        "1\n[evil]\nx = 1",
    ];
    for (typed, stored, printed) in cases.into_iter().chain(strings.map(|text| (text, json!(text), text))) {
        machine.stdout(&format!("prefs set tool key '{typed}' --scope depot"));
        assert_eq!(machine.json("prefs get tool key"), stored, "{typed}");
        assert_eq!(machine.json("prefs list")["preferences"].as_array().unwrap().len(), 1, "{typed}");
        assert_eq!(machine.stdout("prefs get tool key"), format!("{printed}\n"));
    }
    machine.stdout("prefs set tool key 1.10 --string");
    assert_eq!(machine.json("prefs get tool key"), "1.10");
    machine.stdout("prefs set tool key 2024-02-29");
    assert_mentions(machine.read("depot/preferences/tool.toml"), &["key = 2024-02-29\n"]);
}

#[test]
fn get_prints_a_variable_as_it_was_typed() {
    let machine = Machine::new();
    machine.export("SCRATCH_PREFS_TOOL__VERSION", "1.10");
    machine.session(
        &["prefs get tool version", "prefs get tool verison", "prefs get tool other --json"],
        str![[r#"
$ prefs get tool version
1.10
$ prefs get tool verison
2| error: preference `verison` of tool is not set
2| help: did you mean `version`?
[exit 1]
$ prefs get tool other --json
2| error: preference `other` of tool is not set
[exit 1]

"#]],
    );
}

#[test]
fn each_scope_writes_its_own_file_and_undoing_leaves_no_trace() {
    let machine = Machine::in_project();
    let manifest = machine.read("project/Cargo.toml");
    let lines = [
        "prefs set solver backend gpu",
        "prefs set solver backend gpu",
        "prefs set solver backend cpu --scope depot",
        "prefs set solver backend tpu --scope local --json",
        "prefs unset solver backend --scope local",
        "prefs unset solver backend --scope local",
        "prefs clear solver",
        "prefs get solver backend",
        "prefs clear solver --scope depot",
        "prefs get solver backend",
    ];
    machine.session(&lines, str![[r#"
$ prefs set solver backend gpu
2|          Set `backend` of solver in Cargo.toml (a string)
2|      Created .cargo/config.toml
2|      Created .gitignore
$ prefs set solver backend gpu
2|    Unchanged `backend` of solver in Cargo.toml (a string)
$ prefs set solver backend cpu --scope depot
2| warning: preference `backend` of solver was saved, but the project layer overrides it ([ROOT]/project/Cargo.toml:7)
2|          Set `backend` of solver in [ROOT]/depot/preferences/solver.toml (a string)
$ prefs set solver backend tpu --scope local --json
{
  "changed": true,
  "layer": "local",
  "package": "solver",
  "path": "[ROOT]/project/LocalPreferences.toml",
  "uuid": "48db8409-0611-588b-8239-b6eeebb71fb2"
}
2|          Set `backend` of solver in LocalPreferences.toml (a string)
$ prefs unset solver backend --scope local
2|      Removed `backend` of solver from LocalPreferences.toml
2| note: the project layer sets it, at Cargo.toml:7
$ prefs unset solver backend --scope local
2|    Unchanged LocalPreferences.toml does not set `backend` of solver
2| note: the project layer sets it, at Cargo.toml:7
$ prefs clear solver
2|      Removed the preferences of solver from Cargo.toml
2| note: other layers have some; see `cargo scratch prefs list solver`
$ prefs get solver backend
cpu
$ prefs clear solver --scope depot
2|      Removed the preferences of solver from [ROOT]/depot/preferences/solver.toml
$ prefs get solver backend
2| error: preference `backend` of solver is not set
[exit 1]

"#]]);
    assert_eq!(machine.read("project/Cargo.toml"), manifest);
    assert!(!machine.path("project/LocalPreferences.toml").exists());
}

#[test]
fn outside_a_project_writes_go_to_the_depot() {
    let machine = Machine::new();
    machine.session(
        &["prefs set tool level 3", "prefs set tool level 3 --scope local"],
        str![[r#"
$ prefs set tool level 3
2| warning: there is no package `tool` in the depot
2|          Set `level` of tool in [ROOT]/depot/preferences/tool.toml (an integer)
$ prefs set tool level 3 --scope local
2| error: `--scope local` needs a project, and there is none here
2| help: run it beneath a Cargo.toml, or pass --manifest-path
[exit 1]

"#]],
    );
    let loaded = machine.context().without_project().run(|| scratch::load_preferences(&named("tool")));
    assert_eq!(loaded.unwrap().get("level").unwrap(), Some(3));
}

#[test]
fn a_doubtful_write_says_why() {
    let machine = Machine::in_project();
    machine.git(&["init", "--quiet"]);
    let lines = [
        "prefs set solver mirrors [a,b]",
        "prefs set solver mirrors.first a",
        "prefs set solver a..b 1",
        "prefs set solver token s3cret --scope local",
        &format!("prefs set {PIN} level 1"),
    ];
    machine.session(&lines, str![[r#"
$ prefs set solver mirrors [a,b]
2|          Set `mirrors` of solver in Cargo.toml (a string)
2| warning: the value looks like an array or a table, but is not valid TOML
2| help: its strings need quotes that the shell leaves in, as in '["a", "b"]'
2|      Created .cargo/config.toml
2|      Created .gitignore
$ prefs set solver mirrors.first a
2| error: cannot set `mirrors.first`: `mirrors` is a string ([ROOT]/project/Cargo.toml:7), not a table; remove it first
[exit 1]
$ prefs set solver a..b 1
2| error: invalid preference key "a..b": write a TOML dotted key, such as `server.port` or `hosts."example.org"`
[exit 1]
$ prefs set solver token s3cret --scope local
2|          Set `token` of solver in LocalPreferences.toml (a string)
$ prefs set 0c3a5f1e-8d52-4b7a-9e60-7f21c4d9ab35 level 1
2| error: no package is known to have the UUID 0c3a5f1e-8d52-4b7a-9e60-7f21c4d9ab35
2| help: a project's preferences go by name, so give that, or pass `--scope depot`
[exit 1]

"#]]);
}

#[test]
fn a_local_file_that_git_tracks_is_written_only_by_force() {
    let machine = Machine::in_project();
    machine.git(&["init", "--quiet"]);
    machine.stdout("prefs set app level 1 --scope local");
    machine.git(&["add", "--force", "LocalPreferences.toml"]);
    let set = "prefs set app level 2 --scope local";
    machine.session(
        &[&format!("{set} -q"), "prefs get app level", &format!("{set} --force")],
        str![[r#"
$ prefs set app level 2 --scope local -q
2| error: git tracks LocalPreferences.toml, so its values will be committed, whatever .gitignore says
2| help: `git rm --cached LocalPreferences.toml` stops that, and keeps the file
2| help: nothing was written; --force writes it regardless
[exit 1]
$ prefs get app level
1
$ prefs set app level 2 --scope local --force
2| warning: git tracks LocalPreferences.toml, so its values will be committed, whatever .gitignore says
2| help: `git rm --cached LocalPreferences.toml` stops that, and keeps the file
2|          Set `level` of app in LocalPreferences.toml (an integer)

"#]],
    );
    machine.git(&["rm", "--cached", "--force", "LocalPreferences.toml"]);
    machine.stdout("prefs set app level 3 --scope local");
    assert_eq!(machine.stdout("prefs get app level"), "3\n");
}

#[test]
fn a_wait_for_a_lock_is_announced() {
    use std::io::{BufRead, BufReader};

    let machine = Machine::new();
    machine.write("depot/preferences/tool.toml", "a = 1\n");
    let waiting = machine.run(|| {
        scratch::modify_preferences(&named("tool"), scratch::Scope::Depot, |prefs| {
            let mut child =
                machine.scratch("prefs set tool c 3").stderr(std::process::Stdio::piped()).spawn()?;
            let mut line = String::new();
            BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut line)?;
            assert!(line.starts_with("    Blocking waiting for"), "{line}");
            prefs.set("b", 2).map(|()| child)
        })
    });
    assert!(waiting.unwrap().wait().unwrap().success());
    assert_eq!(machine.read("depot/preferences/tool.toml"), "a = 1\nb = 2\nc = 3\n");
}

#[test]
fn a_version_number_that_became_a_float_is_pointed_out() {
    Machine::new().session(
        &["-q prefs set tool a 1", "prefs set tool a 1.10", "prefs set tool a 1.0"],
        str![[r#"
$ -q prefs set tool a 1
$ prefs set tool a 1.10
2|          Set `a` of tool in [ROOT]/depot/preferences/tool.toml (a float)
2| note: a float loses its last zeros; for a version number, pass --string
$ prefs set tool a 1.0
2|          Set `a` of tool in [ROOT]/depot/preferences/tool.toml (a float)

"#]],
    );
}
