//! The commands for preferences, where packages declare them.

use snapbox::str;
use test_support::{assert_mentions, failure_of, stdout_of};

use crate::machine::Machine;

const DECLARE: &str = "[package.metadata.scratch.declare]\n";
const SOLVER: &str = r#"threads = { type = "u32", default = 4, min = 1, max = 256, doc = "Worker threads." }
backend = { choices = ["native", "gpu"], default = "native", was = "engine", doc = "What computes." }
token = { type = "string", secret = true }
"server.port" = { type = "u16", default = 8080 }
turbo = { type = "bool", deprecated = "it is always on" }
keys = { type = "table" }
"#;

/// `app`, three crates above `solver`.
fn deep_project() -> Machine {
    let machine = Machine::new();
    machine.package("solver", "solver", &format!("{DECLARE}{SOLVER}"));
    machine.package("low", "low", "[dependencies]\nsolver.path = '../solver'\n");
    machine.package("high", "high", "[dependencies]\nlow.path = '../low'\n");
    machine.package("project", "app", "publish = false\n[dependencies]\nhigh.path = '../high'\n");
    machine.cd("project");
    machine
}

#[test]
fn a_library_far_below_is_described_listed_and_set() {
    let lines = [
        "prefs describe",
        "prefs set solver thraeds 8",
        "prefs set solver threads many",
        "prefs set solver threads 0",
        "prefs set solver server '{ prot = 1 }'",
        "prefs set solver engine gpu",
        "prefs set solver token 1.10",
        "prefs set solver token 1.10 --scope project --force",
        "prefs set solver keys.G top",
        "prefs list",
        "prefs get solver token",
        "prefs get solver threads",
        "prefs get solver turbo",
        "prefs unset solver token",
        "prefs check",
    ];
    deep_project().session(
        &lines,
        str![[r#"
$ prefs describe
PACKAGE  KEY          TYPE    DEFAULT   LIMITS                              DOC
solver   threads      u32     4         1 to 256                            Worker threads.
solver   backend      string  "native"  one of "native", "gpu"; was engine  What computes.
solver   token        string            secret
solver   server.port  u16     8080
solver   turbo        bool              deprecated: it is always on
solver   keys         table
$ prefs set solver thraeds 8
2| error: solver has no preference `thraeds`; did you mean `threads`?
2| help: nothing was written; --force writes it regardless
[exit 1]
$ prefs set solver threads many
2| error: preference `threads` of solver is "many" (a string), but must be an integer from 1 to 256
2| help: nothing was written; --force writes it regardless
[exit 1]
$ prefs set solver threads 0
2| error: preference `threads` of solver is 0 (an integer), but must be an integer from 1 to 256
2| help: nothing was written; --force writes it regardless
[exit 1]
$ prefs set solver server '{ prot = 1 }'
2| error: solver has no preference `server.prot`; did you mean `server.port`?
2| help: nothing was written; --force writes it regardless
[exit 1]
$ prefs set solver engine gpu
2| note: `engine` is now called `backend`
2|          Set `backend` of solver in Cargo.toml (a string)
2|      Created .cargo/config.toml
2|      Created .gitignore
$ prefs set solver token 1.10
2|          Set `token` of solver in [ROOT]/depot/preferences/solver.toml (a string)
$ prefs set solver token 1.10 --scope project --force
2| error: `token` of solver is a secret, and is never written to a project's files
2| help: leave out --scope, and it goes to your own file
[exit 1]
$ prefs set solver keys.G top
2|          Set `keys.G` of solver in Cargo.toml (a string)
$ prefs list
PACKAGE  KEY          VALUE       LAYER    ORIGIN
solver   backend      "gpu"       project  Cargo.toml:8
solver   keys.G       "top"       project  Cargo.toml:11
solver   server.port  8080        default
solver   threads      4           default
solver   token        "********"  depot    [ROOT]/depot/preferences/solver.toml:1
solver   turbo                    unset
$ prefs get solver token
1.10
$ prefs get solver threads
4
$ prefs get solver turbo
2| error: preference `turbo` of solver is not set
[exit 1]
$ prefs unset solver token
2|      Removed `token` of solver from [ROOT]/depot/preferences/solver.toml
$ prefs check
2|      Checked the preferences of the project and the depot: no problems

"#]],
    );
}

#[test]
fn check_finds_what_was_forced_or_typed_in_any_layer() {
    let machine = deep_project();
    machine
        .append("project/Cargo.toml", "[package.metadata.preferences.solver]\napi = 1\ntoken = 's3cret'\n");
    machine.write(
        "depot/preferences/solver.toml",
        "threads = 0\nengine = 'gpu'\nturbo = true\ntoken = 'mine'\n",
    );
    machine.export("SCRATCH_PREFS_SOLVER__THREADS", "2");
    let lines = ["prefs set solver thraeds 8 --force", "prefs check", "prefs unset solver token"];
    machine.session(&lines, str![[r#"
$ prefs set solver thraeds 8 --force
2| warning: solver has no preference `thraeds`; did you mean `threads`?
2|          Set `thraeds` of solver in Cargo.toml (an integer)
2|      Created .cargo/config.toml
2|      Created .gitignore
$ prefs check
warning: preference `engine` of solver ([ROOT]/depot/preferences/solver.toml:2) is now called `backend`; rename it
error: preference `threads` of solver ([ROOT]/depot/preferences/solver.toml:1) is 0 (an integer), but must be an integer from 1 to 256
warning: preference `turbo` of solver ([ROOT]/depot/preferences/solver.toml:3) is deprecated: it is always on
warning: preference `token` of solver ([ROOT]/depot/preferences/solver.toml:4) is a secret in a file that other users can read; run `chmod 600 '[ROOT]/depot/preferences/solver.toml'`
warning: solver has no preference `api` ([ROOT]/project/Cargo.toml:9)
error: preference `token` of solver ([ROOT]/project/Cargo.toml:10) is a secret, and must not stand in a manifest; move it to your own file
  help: remove it there and set it again without a scope; if the file was shared, change the secret
warning: solver has no preference `thraeds` ([ROOT]/project/Cargo.toml:11); did you mean `threads`?
2| error: found 7 problems
[exit 1]
$ prefs unset solver token
2|      Removed `token` of solver from Cargo.toml
2| note: the depot layer sets it, at [ROOT]/depot/preferences/solver.toml:4

"#]]);
    assert_eq!(machine.stdout("prefs get solver token"), "mine\n");
}

#[test]
fn a_secret_is_masked_in_json_and_outside_the_project() {
    let machine = deep_project();
    if cfg!(unix) {
        let mut edit = machine.scratch("prefs edit solver --scope depot");
        stdout_of(edit.env("VISUAL", "echo 'token = \"s3cret\"' >"));
        assert_eq!(machine.read("depot/preferences/.solver.secrets"), "token\n");
    }
    machine.stdout("prefs set solver token s3cret");
    machine.stdout("prefs set solver tokn s3cret --force");
    machine.write("project/LocalPreferences.toml", "[sovler]\ntoken = 's3cret'\n");
    for directory in ["project", "home"] {
        machine.cd(directory);
        let shown = machine.stdout("prefs list") + &machine.stdout("prefs list solver --json");
        assert!(shown.contains("********") && !shown.contains("s3cret"), "{shown}");
    }
}

#[test]
fn a_bad_declaration_hides_no_other_and_two_versions_both_count() {
    let machine = deep_project();
    let newer =
        "threads = { type = 'u32', default = 2, max = 8 }\ncolour = { type = 'bool', since = '2.0' }\n";
    machine.package("newer", "solver", &format!("{DECLARE}{newer}"));
    machine.write("newer/Cargo.toml", machine.read("newer/Cargo.toml").replace("0.1.0", "2.0.0"));
    machine.package(
        "broken",
        "broken",
        &format!("{DECLARE}key = {{ type = 'text', secret = true }}\nfine.type = 'u8'\n"),
    );
    machine.append("project/Cargo.toml", "solver.path = '../newer'\nbroken.path = '../broken'\n");
    let lines = [
        "prefs describe",
        "prefs set solver threads 9 -q",
        "prefs set solver colour yes -q",
        "prefs set solver server.port 1 -q",
        "prefs set broken key s3cret -q",
        "prefs list broken -q",
        "prefs check",
    ];
    machine.session(&lines, str![[r#"
$ prefs describe
PACKAGE       KEY          TYPE    DEFAULT   LIMITS                              DOC
broken        fine         u8
solver 2.0.0  threads      u32     2         8 or less
solver 2.0.0  colour       bool
solver 0.1.0  threads      u32     4         1 to 256                            Worker threads.
solver 0.1.0  backend      string  "native"  one of "native", "gpu"; was engine  What computes.
solver 0.1.0  token        string            secret
solver 0.1.0  server.port  u16     8080
solver 0.1.0  turbo        bool              deprecated: it is always on
solver 0.1.0  keys         table
2| warning: broken: invalid declaration of `key` at [ROOT]/broken/Cargo.toml:6: `type` must be `bool`, an integer type such as `u32`, `f32`, `f64`, `string`, `path`, `duration`, `size`, `table` or an array such as `[string]`, not "text"
2| warning: solver: the declaration of `colour` at [ROOT]/newer/Cargo.toml:7 has the unknown field `since`, which is ignored
$ prefs set solver threads 9 -q
2| error: preference `threads` of solver is 9 (an integer), but must be an integer from 0 to 8 (in version 2.0.0)
2| help: nothing was written; --force writes it regardless
[exit 1]
$ prefs set solver colour yes -q
$ prefs set solver server.port 1 -q
$ prefs set broken key s3cret -q
$ prefs list broken -q
PACKAGE  KEY   VALUE       LAYER  ORIGIN
broken   fine              unset
broken   key   "********"  depot  [ROOT]/depot/preferences/broken.toml:1
$ prefs check
error: broken: invalid declaration of `key` at [ROOT]/broken/Cargo.toml:6: `type` must be `bool`, an integer type such as `u32`, `f32`, `f64`, `string`, `path`, `duration`, `size`, `table` or an array such as `[string]`, not "text"
note: solver: the declaration of `colour` at [ROOT]/newer/Cargo.toml:7 has the unknown field `since`, which is ignored
2| error: found 1 problem
[exit 1]

"#]]);
}

#[test]
fn doc_text_stays_text_and_the_template_loads_when_uncommented() {
    let machine = deep_project();
    let doc = r#"odd = { type = "string", default = "a\u202Eb\n", doc = "x\u001b[2J\nthreads = 0\r[evil]" }"#;
    machine.append("solver/Cargo.toml", doc);
    for format in ["table", "toml", "json-schema"] {
        let shown = machine.stdout(&format!("prefs describe --format {format}"));
        assert!(!shown.contains(['\u{1b}', '\r', '\u{202E}']), "{shown}");
    }
    for (package, file) in
        [("", "project/LocalPreferences.toml"), ("solver", "depot/preferences/solver.toml")]
    {
        let template = machine.stdout(&format!("prefs describe {package} --format toml"));
        machine.write(file, template.replace("\n# ", "\n"));
        machine.stdout("prefs check");
        assert_eq!(machine.stdout("prefs get solver odd"), "a\u{202E}b\n\n");
        assert_eq!(
            machine.json("prefs list solver")["preferences"][0]["origin"]["path"],
            machine.path(file).to_str().unwrap()
        );
        std::fs::remove_file(machine.path(file)).unwrap();
    }
}

/// A build downloads less than `cargo metadata` insists on, so the caches are read where that fails.
#[test]
fn packaged_and_git_dependencies_are_read_from_cargos_caches() {
    let machine = deep_project();
    machine.export("CARGO_HOME", machine.path("cargo").display());
    let described = machine.stdout("prefs describe solver");
    stdout_of(
        machine.program(env!("CARGO")).args(["package", "--no-verify"]).current_dir(machine.path("solver")),
    );
    let registry = machine.write("cargo/registry/src/index/.keep", "").with_file_name("");
    stdout_of(
        machine
            .program("tar")
            .arg("-xzf")
            .arg(machine.path("solver/target/package/solver-0.1.0.crate"))
            .current_dir(registry),
    );
    machine.package(
        "cargo/git/checkouts/tools-1/abc1234/crates/cutter",
        "cutter",
        &format!("{DECLARE}depth.type = 'u8'\n"),
    );
    machine.package("project", "app", "[dependencies]\nsolver = '0.1'\n[dev-dependencies]\nabsent = '1'\n");
    let locked = [
        ("solver", "registry+file:///index"),
        ("absent", "registry+file:///index"),
        ("cutter", "git+file:///tools#abc1234def"),
    ];
    let locked = locked.map(|(name, source)| {
        format!("[[package]]\nname = '{name}'\nversion = '0.1.0'\nsource = '{source}'\n")
    });
    machine.write("project/Cargo.lock", locked.concat());

    let sorted = |text: String| std::collections::BTreeSet::from_iter(text.lines().map(str::to_owned));
    assert_eq!(sorted(machine.stdout("prefs describe solver")), sorted(described));
    assert_mentions(failure_of(&mut machine.scratch("prefs set cutter depth 300")), &["from 0 to 255"]);
    let unchecked = machine.scratch("prefs set absent token x").output().unwrap();
    assert_mentions(
        String::from_utf8_lossy(&unchecked.stderr),
        &["not checked, and may be a secret", "cargo fetch"],
    );
}

#[cfg(unix)]
#[test]
fn edit_opens_the_scopes_file_and_checks_it_afterwards() {
    let machine = deep_project();
    let edit = |scope: &str, editor: &str| {
        let mut command = machine.scratch(&format!("prefs edit solver --scope {scope}"));
        command.env("VISUAL", "").env("EDITOR", editor);
        command
    };
    let file = "depot/preferences/solver.toml";
    assert_mentions(stdout_of(&mut edit("depot", "cat")), &["## Worker threads.", "# threads = 4"]);
    assert!(!machine.path(file).exists(), "an untouched template is not kept");
    let output = edit("depot", "echo 'thraeds = 8' >>").output().unwrap();
    assert_mentions(String::from_utf8_lossy(&output.stdout), &["did you mean `threads`?"]);
    assert_eq!((output.status.code(), test_support::faults::mode_of(&machine.path(file))), (Some(1), 0o600));
    machine.write(file, "[broken");
    stdout_of(&mut edit("depot", "echo 'threads = 8' >"));
    stdout_of(edit("local", "false").env("VISUAL", "echo 'threads = 9' >>"));
    assert_eq!(machine.stdout("prefs get solver threads"), "9\n");

    std::fs::copy(machine.path("project/Cargo.toml"), machine.path("sound.toml")).unwrap();
    machine.append("project/Cargo.toml", "[broken");
    stdout_of(&mut edit("project", "cp ../sound.toml"));
    assert_mentions(failure_of(&mut edit("project", "false")), &["the editor `false` ended with"]);
    assert_mentions(failure_of(&mut edit("project", "")), &["set VISUAL or EDITOR"]);
}

#[test]
fn a_dependency_of_another_platform_keeps_its_secrets_too() {
    let machine = deep_project();
    machine.package(
        "project",
        "app",
        "[target.'cfg(target_os = \"none\")'.dependencies]\nhigh.path = '../high'\n",
    );
    stdout_of(machine.program(env!("CARGO")).arg("generate-lockfile"));
    machine.stdout("prefs set solver token s3cret");
    assert!(!machine.read("project/Cargo.toml").contains("s3cret"));
    assert_mentions(machine.stdout("prefs describe"), &["Worker threads."]);
    machine.pin("solver");
    assert_eq!(machine.stdout("id solver").trim_end(), crate::machine::PIN);
}

#[test]
fn a_string_in_a_free_form_table_stays_one_and_a_table_does_not_go_silently() {
    let machine = deep_project();
    machine.write("depot/preferences/solver.toml", "[keys]\npython = '3.9'\nnode = 'lts'\n");
    let lines = [
        "prefs set solver keys.python 3.10 --scope depot -q",
        "prefs set solver keys.node 20 --scope depot -q",
        "prefs get solver keys",
        "prefs set solver keys '{ node = 1 }' --scope depot",
        "prefs unset solver keys --scope depot",
    ];
    machine.session(
        &lines,
        str![[r#"
$ prefs set solver keys.python 3.10 --scope depot -q
$ prefs set solver keys.node 20 --scope depot -q
$ prefs get solver keys
node = "20"
python = "3.10"
$ prefs set solver keys '{ node = 1 }' --scope depot
2| warning: `keys` is a table, and this removes 1 key from it
2|          Set `keys` of solver in [ROOT]/depot/preferences/solver.toml (a table)
$ prefs unset solver keys --scope depot
2| warning: `keys` is a table, and this removes 1 key from it
2|      Removed `keys` of solver from [ROOT]/depot/preferences/solver.toml

"#]],
    );

    #[cfg(unix)]
    for (answer, status) in [("n\n", 1), ("y\n", 0)] {
        machine.write("depot/preferences/solver.toml", "[keys]\na = 1\nb.c = 2\n");
        let mut terminal =
            crate::terminal::Terminal::start(machine.scratch("prefs unset solver keys --scope depot"));
        terminal.wait_for("removes 2 keys");
        terminal.type_in(answer);
        assert_eq!(terminal.finish().0, status);
        assert_eq!(machine.path("depot/preferences/solver.toml").exists(), status == 1);
    }
}

#[test]
fn a_secret_in_the_wrong_table_is_masked_and_found() {
    let machine = deep_project();
    machine.write(
        "project/LocalPreferences.toml",
        "[solver.keys]\nquit = 'q'\ntoken = 'hunter2'\nall = [{ tokn = 'hunter2' }]\n",
    );
    machine.session(&["prefs list solver", "prefs check"], str![[r#"
$ prefs list solver
PACKAGE  KEY          VALUE                    LAYER    ORIGIN
solver   backend      "native"                 default
solver   keys.all     [{ tokn = "********" }]  local    LocalPreferences.toml:4
solver   keys.quit    "q"                      local    LocalPreferences.toml:2
solver   keys.token   "********"               local    LocalPreferences.toml:3
solver   server.port  8080                     default
solver   threads      4                        default
solver   token                                 unset
solver   turbo                                 unset
2| warning: preference `keys.all.tokn` of solver ([ROOT]/project/LocalPreferences.toml:4) is part of the table `keys`; if it is the secret `token`, it belongs above `[keys]` and any other table of solver
2| warning: preference `keys.token` of solver ([ROOT]/project/LocalPreferences.toml:3) is part of the table `keys`; if it is the secret `token`, it belongs above `[keys]` and any other table of solver
$ prefs check
note: preference `keys.all.tokn` of solver ([ROOT]/project/LocalPreferences.toml:4) is part of the table `keys`; if it is the secret `token`, it belongs above `[keys]` and any other table of solver
warning: preference `keys.token` of solver ([ROOT]/project/LocalPreferences.toml:3) is part of the table `keys`; if it is the secret `token`, it belongs above `[keys]` and any other table of solver
2| error: found 1 problem
[exit 1]

"#]]);
}

#[test]
fn durations_and_sizes_are_described_set_and_checked() {
    let machine = deep_project();
    machine.append(
        "solver/Cargo.toml",
        "wait = { type = 'duration', default = '90s', max = '1h' }\nroom = { type = 'size' }\n",
    );
    assert_mentions(machine.stdout("prefs describe solver"), &["duration", "\"1h\" or less", "size"]);
    let lines = [
        "prefs set solver wait 90",
        "prefs set solver wait 2h",
        "prefs set solver wait '1m 5s'",
        "prefs set solver room 10MiB",
        "prefs get solver room",
        "prefs check",
    ];
    machine.session(&lines, str![[r#"
$ prefs set solver wait 90
2| error: preference `wait` of solver is 90 (an integer), but must be a duration of "1h" or less, with a unit as in "90s" or "1h 30m"
2| help: nothing was written; --force writes it regardless
[exit 1]
$ prefs set solver wait 2h
2| error: preference `wait` of solver is "2h" (a string), but must be a duration of "1h" or less, with a unit as in "90s" or "1h 30m"
2| help: nothing was written; --force writes it regardless
[exit 1]
$ prefs set solver wait '1m 5s'
2|          Set `wait` of solver in Cargo.toml (a string)
2|      Created .cargo/config.toml
2|      Created .gitignore
$ prefs set solver room 10MiB
2|          Set `room` of solver in Cargo.toml (a string)
$ prefs get solver room
10MiB
$ prefs check
2|      Checked the preferences of the project and the depot: no problems

"#]]);
}

#[test]
fn tables_keep_their_defaults_their_kind_of_value_and_their_elements() {
    let machine = Machine::new();
    let declared = "'daemon.port' = { type = 'u16', default = 80 }\nrules = { type = '[table]' }\n\
        colors = { type = 'table', default = { fg = 'white', bg = 'black' } }\ntools = { type = 'table' }\n";
    machine.package("project", "app", &format!("{DECLARE}{declared}"));
    machine.cd("project");
    let text = "[daemon]\n[colors]\nfg = 'red'\n[tools]\npython = '3.9'\n[[rules]]\n[[rules]]\n";
    machine.write("depot/preferences/app.toml", text);
    let lines = [
        "prefs set app tools.node 20.10 --scope depot -q",
        "prefs set app tools.jobs 4 --scope depot -q",
        "prefs unset app rules --scope depot",
        "prefs list app",
    ];
    machine.session(
        &lines,
        str![[r#"
$ prefs set app tools.node 20.10 --scope depot -q
$ prefs set app tools.jobs 4 --scope depot -q
$ prefs unset app rules --scope depot
2| warning: `rules` is an array of tables, and this removes 2 tables from it
2|      Removed `rules` of app from [ROOT]/depot/preferences/app.toml
$ prefs list app
PACKAGE  KEY           VALUE             LAYER    ORIGIN
app      colors        { bg = "black" }  default
app      colors.fg     "red"             depot    [ROOT]/depot/preferences/app.toml:3
app      daemon.port   80                default
app      rules                           unset
app      tools.jobs    4                 depot    [ROOT]/depot/preferences/app.toml:7
app      tools.node    "20.10"           depot    [ROOT]/depot/preferences/app.toml:6
app      tools.python  "3.9"             depot    [ROOT]/depot/preferences/app.toml:5

"#]],
    );
}
