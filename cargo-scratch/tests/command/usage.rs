//! What holds for every command: help, exit status and streams.

use snapbox::str;
use test_support::{assert_mentions, failure_of};

use crate::machine::{Machine, named};

#[test]
fn help_is_the_same_under_both_names() {
    let machine = Machine::new();
    machine.session(
        &["--help"],
        str![[r#"
$ --help
Manage the scratch spaces, preferences and artifacts of Cargo packages

Usage: cargo scratch [OPTIONS] <COMMAND>

Commands:
  list         List scratch spaces and artifacts, largest first
  path         Print where a space is or would be, and create nothing
  id           Print a package's UUID
  clear        Remove spaces now; their packages rebuild them when needed
  gc           Remove what was abandoned; nothing that is in use is touched
  init         Prepare a project for compile-time and local preferences
  prefs        Show, change and check preferences
  artifact     Make, name, install and verify immutable data
  shared       Try the store through which machines share entries
  completions  Print a script that completes `cargo-scratch` in a shell
  help         Print this message or the help of the given subcommand(s)

Options:
      --manifest-path <PATH>  Start from this Cargo.toml, not from the working directory
  -h, --help                  Print help
  -V, --version               Print version

Output:
      --json          Print the result as JSON
      --color <WHEN>  When to use colour [possible values: auto, always, never]
  -q, --quiet         Print only results and errors

Examples:
  cargo scratch list                          What takes up room, largest first
  cargo scratch gc --max-size 10GiB           Remove what is abandoned, then the oldest
  cargo scratch prefs set solver threads 8    Configure a dependency for this project
  cargo scratch prefs list                    See every preference, and where it is set

PACKAGE is a package's name, its UUID, or `global` for the namespace that all packages share.

"#]],
    );
    assert_eq!(machine.stdout("scratch --help"), machine.stdout("--help"));
}

#[test]
fn every_command_has_examples_and_a_place_in_the_manual() {
    let machine = Machine::new();
    let manual = std::fs::read_to_string(test_support::repository().join("docs/command.md")).unwrap();
    let mut pending = vec![String::new()];
    while let Some(command) = pending.pop() {
        let help = machine.stdout(&format!("{command} --help"));
        assert_mentions(&help, &["Examples:", format!("cargo scratch {command}").trim_end()]);
        assert_mentions(&manual, &[command.trim_end()]);
        let options = help.split([' ', '\n', '[', ']']).filter(|word| word.starts_with("--"));
        assert_mentions(&manual, &Vec::from_iter(options));
        let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
        let names = listed.map_while(|line| line.split_whitespace().next()).filter(|name| *name != "help");
        pending.extend(names.map(|name| format!("{command}{name} ")));
    }
}

#[test]
fn wrong_usage_is_status_2() {
    let machine = Machine::new();
    for line in
        ["", "lsit", "prefs", "clear", "clear solver --all", "prefs set a b c --scope all", "completions sh"]
    {
        let output = machine.scratch(line).output().unwrap();
        assert_eq!((output.status.code(), output.stdout.len()), (Some(2), 0), "{line}");
    }
    machine.session(&["gc --unused-for 90", "gc --max-size 1,5GB"], str![[r#"
$ gc --unused-for 90
2| error: invalid value '90' for '--unused-for <PERIOD>': write a number and a unit, such as `12h`, `90d`, `2weeks` or `6months`
2|
2| For more information, try '--help'.
[exit 2]
$ gc --max-size 1,5GB
2| error: invalid value '1,5GB' for '--max-size <SIZE>': write a size such as `500MB`, `1.5GiB` or `4096`
2|
2| For more information, try '--help'.
[exit 2]

"#]]);
}

#[test]
fn without_a_home_the_error_names_the_variable() {
    let mut list = Machine::new().scratch("list");
    list.env_remove("SCRATCH_DEPOT_PATH").env_remove("HOME").env_remove("USERPROFILE").current_dir("/");
    assert_mentions(failure_of(&mut list), &["error:", "SCRATCH_DEPOT_PATH"]);
}

#[test]
fn quiet_leaves_results_and_errors() {
    Machine::new().session(
        &["-q prefs set tool a 1", "prefs get tool a -q", "-q prefs get tool b"],
        str![[r#"
$ -q prefs set tool a 1
$ prefs get tool a -q
1
$ -q prefs get tool b
2| error: preference `b` of tool is not set
[exit 1]

"#]],
    );
}

#[test]
fn a_closed_pipe_ends_the_command_quietly_with_the_status_of_its_work() {
    let machine = Machine::new();
    machine.space(&named("solver"), "tables", 1);
    machine.write("depot/preferences/bad.toml", "oops");
    let run = |line| {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = machine.scratch(line).stdout(writer).output().unwrap();
        (output.status.code(), String::from_utf8(output.stderr).unwrap())
    };
    for line in ["list", "list --json", "path solver", "completions bash", "--help", "gc"] {
        assert_eq!(run(line), (Some(0), String::new()), "{line}");
    }
    assert_eq!(run("prefs check"), (Some(1), "error: found 1 problem\n".to_owned()));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_behind_standard_output_is_a_failure() {
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    assert_mentions(
        failure_of(Machine::new().scratch("list").stdout(full)),
        &["cannot write to standard output"],
    );
}

#[cfg(unix)]
#[test]
fn bash_completes_commands_and_options() {
    let machine = Machine::new();
    let script = machine.write("completions.bash", machine.stdout("completions bash"));
    let complete = r#"source "$0"; COMP_WORDS=(cargo-scratch "$@"); COMP_CWORD=$#
        $(complete -p cargo-scratch | sed 's/.*-F \([^ ]*\).*/\1/') cargo-scratch "${!#}" x; echo "${COMPREPLY[*]}""#;
    let completed = |words: &[&str]| {
        test_support::stdout_of(machine.program("bash").args(["-c", complete]).arg(&script).args(words))
    };
    assert_eq!(completed(&["pre"]), "prefs\n");
    assert_eq!(completed(&["gc", "--max"]), "--max-size\n");
    assert_eq!(completed(&["prefs", "set", "--sc"]), "--scope\n");
}
