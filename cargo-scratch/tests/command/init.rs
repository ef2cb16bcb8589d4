//! `init`

use std::fs::{self, File};
use std::time::UNIX_EPOCH;

use snapbox::str;
use test_support::{assert_mentions, failure_of, files_beneath, stdout_of};

use crate::machine::Machine;

const ENTRY: &str = "SCRATCH_PROJECT = { value = \"Cargo.toml\", relative = true }";
const CONFIG: &str = "project/.cargo/config.toml";
const GITIGNORE: &str = "project/.gitignore";

/// Nothing here needs Cargo, so its time is saved.
fn without_cargo() -> Machine {
    let machine = Machine::in_project();
    machine.export("CARGO", machine.path("no-cargo").display());
    machine
}

#[test]
fn init_prepares_a_project_and_a_second_run_changes_nothing() {
    let machine = Machine::in_project();
    let manifest = File::options().write(true).open(machine.path("project/Cargo.toml")).unwrap();
    let is_touched = || manifest.metadata().unwrap().modified().unwrap() != UNIX_EPOCH;
    manifest.set_modified(UNIX_EPOCH).unwrap();
    machine.session(
        &["init"],
        str![[r#"
$ init
2|      Created .cargo/config.toml
2|      Created .gitignore
2|      Created LocalPreferences.toml
2|      Touched Cargo.toml, so that the next build reads LocalPreferences.toml

"#]],
    );
    assert!(is_touched());
    assert_eq!(machine.read(CONFIG), format!("[env]\n{ENTRY}\n"));
    assert_eq!(machine.read(GITIGNORE), "/LocalPreferences.toml\n");
    let local = machine.read("project/LocalPreferences.toml");
    assert!(local.starts_with("# Preferences"));

    manifest.set_modified(UNIX_EPOCH).unwrap();
    machine.session(
        &["init --json"],
        str![[r#"
$ init --json
{
  "files": [
    {
      "change": "unchanged",
      "path": "[ROOT]/project/.cargo/config.toml"
    },
    {
      "change": "unchanged",
      "path": "[ROOT]/project/.gitignore"
    },
    {
      "change": "unchanged",
      "path": "[ROOT]/project/LocalPreferences.toml"
    }
  ],
  "touched_manifest": false
}
2|    Unchanged .cargo/config.toml
2|    Unchanged .gitignore
2|    Unchanged LocalPreferences.toml

"#]],
    );
    assert!(!is_touched());
    let files = [".cargo/config.toml", ".gitignore", "Cargo.toml", "LocalPreferences.toml", "src/lib.rs"];
    assert_eq!(files_beneath(&machine.path("project")), files);

    // The comment is what keeps the file, which Cargo watches, from being removed as empty.
    machine.stdout("prefs set solver a 1 --scope local");
    machine.stdout("prefs unset solver a --scope local");
    assert_eq!(machine.read("project/LocalPreferences.toml"), local);
}

#[test]
fn set_names_the_project_for_a_dependency_and_still_sets_where_it_cannot() {
    let machine = Machine::in_project();
    machine.stdout("prefs set app level 1");
    machine.stdout("prefs set solver level 1 --scope depot");
    assert!(!machine.path(CONFIG).exists());
    machine.stdout("prefs set solver level 2 --scope project");
    assert_eq!(machine.read(CONFIG), format!("[env]\n{ENTRY}\n"));
    assert_eq!(machine.read(GITIGNORE), "/LocalPreferences.toml\n");

    machine.write(CONFIG, "env.SCRATCH_PROJECT = ''");
    machine.session(
        &["prefs set solver level 3 --scope project", "prefs get solver level"],
        str![[r#"
$ prefs set solver level 3 --scope project
2|          Set `level` of solver in Cargo.toml (an integer)
2| warning: the project is not named, so its builds may not use this value
2| warning: [ROOT]/project/.cargo/config.toml already sets SCRATCH_PROJECT, and not to this project
2| help: remove that entry, or make it `SCRATCH_PROJECT = { value = "Cargo.toml", relative = true }`
$ prefs get solver level
3

"#]],
    );
}

#[test]
fn cargo_hands_the_root_to_a_member() {
    let machine = Machine::new();
    machine.write("project/Cargo.toml", "[workspace]\nmembers = ['member']\n");
    machine.package("project/member", "member", "");
    machine.write("project/member/src/main.rs", "fn main() { print!(env!(\"SCRATCH_PROJECT\")); }");
    machine.cd("project/member");
    machine.stdout("init");
    let seen = stdout_of(machine.program(env!("CARGO")).arg("run"));
    assert_eq!(seen, machine.path("project/Cargo.toml").to_str().unwrap());
}

/// In each case the text between `«` and `»` is what `init` adds, and `@` is the entry.
#[track_caller]
fn assert_only_inserts(machine: &Machine, file: &str, cases: &[&str]) {
    for case in cases {
        let before: String = case.split(['«', '»']).step_by(2).collect();
        machine.write(file, before.replace('@', ENTRY));
        for _ in 0..2 {
            machine.stdout("init");
            assert_eq!(machine.read(file), case.replace(['«', '»'], "").replace('@', ENTRY));
        }
    }
}

#[test]
fn every_other_byte_of_the_configuration_stays() {
    let cases = [
        "«[env]\n@\n»",
        "\u{FEFF}«[env]\n@\n»",
        "# mine\n[alias]\nb   =  'build'«\n\n[env]\n@\n»",
        "\u{FEFF}[alias]\r\nb = 'build'\r\n«\r\n[env]\r\n@\r\n»",
        "\u{FEFF}[env] # é\r\n«@\r\n»A = 'b'\r\n\r\n[net]\r\noffline = true",
        "[ 'env' ]«\n@\n»",
        "[alias]\nx = '''\n[env]\n'''\n[env]\n«@\n»A = 'b'\n",
        "[env.A]\nvalue = 'b'\n«\n[env]\n@\n»",
        "[env.A]\nvalue = 'b'\n[env]\n«@\n»B = 'c'\n",
        "env.A = 'b'\n«env.@\n»alias.b = 'build'\nenv.B = 'c'\n",
        "env.A = 'b'«\nenv.@\n»",
        "«env.@\n»env.A = '''\nb'''\n",
        "env = {« @,» A = 'b' }\n",
        "env = {« @ »}\n",
        "[target.x.env]\nA = nan\n«\n[env]\n@\n»",
        "[env]\n@",
        "[env.SCRATCH_PROJECT]\nrelative = true\nvalue = '.'\n",
    ];
    assert_only_inserts(&without_cargo(), CONFIG, &cases);
}

#[test]
fn every_other_byte_of_gitignore_stays_with_or_without_a_repository() {
    let cases = [
        "/target«\n/LocalPreferences.toml\n»",
        "\u{FEFF}/target\r\n«/LocalPreferences.toml\r\n»",
        "\u{FEFF}LocalPreferences.toml\r\n",
        "# LocalPreferences.toml\n«/LocalPreferences.toml\n»",
        "LocalPreferences.toml\n!LocalPreferences.toml\n«/LocalPreferences.toml\n»",
    ];
    let machine = without_cargo();
    assert_only_inserts(&machine, GITIGNORE, &cases);
    machine.git(&["init", "--quiet"]);
    machine.write("project/.git/info/exclude", "LocalPreferences.toml\n");
    assert_only_inserts(&machine, GITIGNORE, &[&cases[..], &["Local*\n"]].concat());

    machine.write(GITIGNORE, b"caf\xE9\n");
    machine.stdout("init");
    assert_eq!(fs::read(machine.path(GITIGNORE)).unwrap(), b"caf\xE9\n/LocalPreferences.toml\n");
}

#[test]
fn the_older_name_of_the_configuration_wins_as_it_does_for_cargo() {
    let machine = without_cargo();
    machine.write(CONFIG, "# not read\n");
    assert_only_inserts(&machine, "project/.cargo/config", &["[env]\n«@\n»"]);
    assert_eq!(machine.read(CONFIG), "# not read\n");
}

#[test]
fn a_file_that_cannot_take_the_entry_is_named_and_nothing_is_written() {
    let cases: [(&str, &[u8], &str); 6] = [
        (CONFIG, b"[env]\nA = b\n", "config.toml:2:5: invalid TOML"),
        (CONFIG, b"\xFF\xFE[\0e\0n\0v\0]\0", "not UTF-8"),
        (CONFIG, b"env = 'prod'\n", "not a table"),
        (CONFIG, b"[env]\nSCRATCH_PROJECT = '/elsewhere'\n", "already sets SCRATCH_PROJECT"),
        (".cargo/config.toml", b"[env]\nSCRATCH_PROJECT = ''\n", "refuse to merge"),
        (GITIGNORE, b"\xFF\xFEt\0a\0r\0", "UTF-16"),
    ];
    for (file, contents, cause) in cases {
        let machine = without_cargo();
        let path = machine.write(file, contents);
        let before = files_beneath(&machine.path(""));
        assert_mentions(failure_of(&mut machine.scratch("init")), &[path.to_str().unwrap(), cause]);
        assert_eq!((files_beneath(&machine.path("")), fs::read(path).unwrap()), (before, contents.to_vec()));
    }
}

#[cfg(unix)]
#[test]
fn links_and_modes_stay_and_a_read_only_file_is_respected() {
    use test_support::faults::{mode_of, set_mode};

    let machine = without_cargo();
    let shared = machine.write("dotfiles/ignore", "/target\n");
    std::os::unix::fs::symlink(&shared, machine.path(GITIGNORE)).unwrap();
    set_mode(&shared, 0o440);
    assert_mentions(failure_of(&mut machine.scratch("init")), &[".gitignore", "read-only"]);
    assert!(!machine.path(CONFIG).exists());

    set_mode(&shared, 0o640);
    machine.stdout("init");
    assert!(machine.path(GITIGNORE).is_symlink());
    assert_eq!(
        (machine.read(&shared).as_str(), mode_of(&shared)),
        ("/target\n/LocalPreferences.toml\n", 0o640)
    );
    assert_eq!(mode_of(&machine.path(CONFIG)), mode_of(&machine.path("project/Cargo.toml")));
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_halfway_leaves_the_old_file() {
    let machine = without_cargo();
    let long = "# padding\n".repeat(1000);
    machine.write(CONFIG, &long);
    let mut limited = machine.program("sh");
    limited.args(["-c", "trap '' XFSZ; ulimit -f 2; exec \"$0\" init", crate::machine::PROGRAM]);
    assert_mentions(failure_of(&mut limited), &["cannot write", "config.toml"]);
    assert_eq!(machine.read(CONFIG), long);
    assert_eq!(files_beneath(&machine.path("project/.cargo")), ["config.toml"]);
}
