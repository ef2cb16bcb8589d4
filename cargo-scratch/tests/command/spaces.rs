//! `list`, `path`, `clear` and `gc`.

use std::fs;

use scratch::{Package, Space};
use serde_json::json;
use snapbox::str;
use test_support::files_beneath;

use crate::machine::{Machine, named};

/// One space of each sort. The one that is returned is in use.
fn lived_in() -> (Machine, Space) {
    let machine = Machine::new();
    let (solver, plots) = (named("solver"), named("図-plots"));
    machine.space(&solver, "tables", 3 << 20);
    machine.last_used(&solver, "tables", 3);
    machine.space(&solver, "old", 2048);
    machine.last_used(&solver, "old", 200);
    machine.space(&plots, "fonts", 700);
    machine.last_used(&plots, "fonts", 10);
    machine.rewrite_record(
        &plots,
        "fonts",
        &["executable", "project"],
        machine.path("gone").to_str().unwrap(),
    );
    let held = machine.space(&Package::GLOBAL, "shared", 50 << 20);
    (machine, held)
}

#[test]
fn list_is_an_aligned_table_by_size_with_a_total() {
    let (machine, _held) = lived_in();
    machine.session(
        &["list", "list Solver", "list global"],
        str![[r#"
$ list
PACKAGE   KEY         SIZE  LAST USED     STATE
global    shared  50.0 MiB  today         in use
solver    tables   3.0 MiB  3 days ago
solver    old      2.0 KiB  6 months ago
図-plots  fonts      700 B  10 days ago   orphaned
total: 4 spaces, 53.0 MiB
$ list Solver
PACKAGE  KEY        SIZE  LAST USED     STATE
solver   tables  3.0 MiB  3 days ago
solver   old     2.0 KiB  6 months ago
total: 2 spaces, 3.0 MiB
$ list global
PACKAGE  KEY         SIZE  LAST USED  STATE
global   shared  50.0 MiB  today      in use
total: 1 space, 50.0 MiB

"#]],
    );
}

#[test]
fn list_as_json_has_exact_sizes_and_times() {
    let machine = Machine::new();
    let space = machine.space(&named("solver"), "tables", 1025);
    machine.rewrite_record(&named("solver"), "tables", &["since", "used"], 1_700_000_000_000_i64);
    let listed = json!({
        "package": "solver", "uuid": named("solver").uuid().to_string(), "key": "tables", "path": *space,
        "bytes": 1025, "last_used": "2023-11-14T22:13:20Z", "in_use": true, "orphaned": false,
        "entries": 0, "limit": null,
    });
    assert_eq!(machine.json("list"), json!({ "spaces": [listed], "artifacts": [], "bytes": 1025 }));

    machine.rewrite_record(&named("solver"), "tables", &["used"], 900_000_000_000_000_i64);
    assert_eq!(machine.json("list")["spaces"][0]["last_used"], json!(null));
}

#[test]
fn list_and_gc_count_entries() {
    let machine = Machine::new();
    let space = machine.space(&named("solver"), "tables", 0);
    for key in 0..3 {
        space.entry(key).space_limit(1 << 20).value(|| scratch::Result::Ok(key)).unwrap();
    }
    let listed = &machine.json("list")["spaces"][0];
    assert_eq!((&listed["entries"], &listed["limit"]), (&json!(3), &json!(1 << 20)));
    test_support::assert_mentions(machine.stdout("list"), &["ENTRIES", "3 (limit 1.0 MiB)"]);
    let collected = machine.stdout("gc --max-size 0");
    test_support::assert_mentions(collected, &["tables (3 entries)", "0 spaces, 3 entries"]);
}

#[test]
fn looking_creates_no_depot() {
    let machine = Machine::in_project();
    machine.session(
        &["list", "gc --dry-run", "path solver", "path solver tables --json", "prefs list"],
        str![[r#"
$ list
total: 0 spaces, 0 B
$ gc --dry-run
would remove: 0 spaces, 0 B
$ path solver
[ROOT]/depot/scratchspaces/48db8409-0611-588b-8239-b6eeebb71fb2
$ path solver tables --json
{
  "exists": false,
  "key": "tables",
  "package": "solver",
  "path": "[ROOT]/depot/scratchspaces/48db8409-0611-588b-8239-b6eeebb71fb2/tables",
  "uuid": "48db8409-0611-588b-8239-b6eeebb71fb2"
}
$ prefs list
2| note: no preferences are set

"#]],
    );
    assert!(!machine.path("depot").exists());
}

#[test]
fn path_is_the_directory_that_the_library_opens() {
    let machine = Machine::new();
    let space = machine.space(&named("solver"), "tables", 0);
    assert_eq!(machine.stdout("path solver tables"), format!("{}\n", space.display()));
    machine.session(
        &["path solver ../up", "clear solver ../up"],
        str![[r#"
$ path solver ../up
2| error: invalid scratch key "../up": it contains '/'
2| help: use 1 to 128 of `A-Za-z0-9._+-`, with no dot first or last
[exit 1]
$ clear solver ../up
2| error: invalid scratch key "../up": it contains '/'
2| help: use 1 to 128 of `A-Za-z0-9._+-`, with no dot first or last
[exit 1]

"#]],
    );
}

#[test]
fn a_space_without_a_record_is_shown_and_cleared_by_uuid_or_name() {
    let machine = Machine::new();
    for key in ["first", "second"] {
        machine.space(&named("solver"), key, 10);
        fs::remove_file(machine.record_path(&named("solver"), key)).unwrap();
    }
    let by_uuid = format!("clear {} first", named("solver").uuid());
    machine.session(
        &["list", &by_uuid, "clear solver"],
        str![[r#"
$ list
PACKAGE                               KEY     SIZE  LAST USED  STATE
48db8409-0611-588b-8239-b6eeebb71fb2  first   10 B  unknown
48db8409-0611-588b-8239-b6eeebb71fb2  second  10 B  unknown
total: 2 spaces, 20 B
$ clear 48db8409-0611-588b-8239-b6eeebb71fb2 first
PACKAGE                               KEY    SIZE  REASON
48db8409-0611-588b-8239-b6eeebb71fb2  first  10 B  cleared
removed: 1 space, 10 B
$ clear solver
PACKAGE  KEY     SIZE  REASON
solver   second  10 B  cleared
removed: 1 space, 10 B

"#]],
    );
}

#[test]
fn names_from_disk_put_no_control_character_on_the_terminal() {
    let machine = Machine::new();
    let name = "evil\u{1b}[2J\u{9b}1m\u{202e}\u{7}";
    machine.space(&named("solver"), "tables", 1);
    machine.rewrite_record(&named("solver"), "tables", &["name"], name);
    machine.session(
        &["list", "gc --dry-run --unused-for 0s"],
        str![[r#"
$ list
PACKAGE                             KEY     SIZE  LAST USED  STATE
evil\u{1b}[2J\u{9b}1m\u{202e}\u{7}  tables   1 B  today
total: 1 space, 1 B
$ gc --dry-run --unused-for 0s
PACKAGE                             KEY     SIZE  REASON
evil\u{1b}[2J\u{9b}1m\u{202e}\u{7}  tables   1 B  unused
would remove: 1 space, 1 B

"#]],
    );
    for line in ["list --json", "gc --dry-run --unused-for 0s --json"] {
        assert!(machine.stdout(line).contains(r"evil\u001b[2J\u009b1m\u202e\u0007"));
    }
    assert_eq!(machine.json("list")["spaces"][0]["package"], name);
}

#[test]
fn clear_removes_only_what_is_named() {
    let (machine, _held) = lived_in();
    machine.session(
        &["clear solver tabels", "clear solver tables", "clear solver", "clear solver", "list"],
        str![[r#"
$ clear solver tabels
removed: 0 spaces, 0 B
2| warning: solver has no space `tabels`
2| help: did you mean `tables`?
$ clear solver tables
PACKAGE  KEY        SIZE  REASON
solver   tables  3.0 MiB  cleared
removed: 1 space, 3.0 MiB
$ clear solver
PACKAGE  KEY     SIZE  REASON
solver   old  2.0 KiB  cleared
removed: 1 space, 2.0 KiB
$ clear solver
removed: 0 spaces, 0 B
2| warning: there is no package `solver` in the depot
$ list
PACKAGE   KEY         SIZE  LAST USED    STATE
global    shared  50.0 MiB  today        in use
図-plots  fonts      700 B  10 days ago  orphaned
total: 2 spaces, 50.0 MiB

"#]],
    );
}

#[test]
fn clear_skips_and_names_a_space_in_use_until_forced() {
    let (machine, held) = lived_in();
    machine.session(
        &["clear --all --yes"],
        str![[r#"
$ clear --all --yes
PACKAGE   KEY        SIZE  REASON
solver    tables  3.0 MiB  cleared
solver    old     2.0 KiB  cleared
図-plots  fonts     700 B  cleared
removed: 3 spaces, 3.0 MiB
kept: 1 space in use
2| warning: skipped `shared` of global, which is in use
2| help: end the programs that use them, or pass --force

"#]],
    );
    assert_eq!(machine.json("clear global")["skipped"][0]["key"], "shared");
    assert!(held.join("data").exists());
    machine.session(
        &["clear global shared --force"],
        str![[r#"
$ clear global shared --force
PACKAGE  KEY         SIZE  REASON
global   shared  50.0 MiB  cleared
removed: 1 space, 50.0 MiB

"#]],
    );
    assert!(!held.exists());
}

#[test]
fn clear_all_needs_yes_without_a_terminal() {
    let (machine, _held) = lived_in();
    let before = files_beneath(&machine.path("depot"));
    machine.session(
        &["clear --all", "clear --all --force"],
        str![[r#"
$ clear --all
2| error: `clear --all` cannot ask for confirmation without a terminal
2| help: pass --yes to remove 3 spaces (3.0 MiB), and --force too for 1 space (50.0 MiB) in use
[exit 2]
$ clear --all --force
2| error: `clear --all` cannot ask for confirmation without a terminal
2| help: pass --yes to remove 4 spaces (53.0 MiB)
[exit 2]

"#]],
    );
    assert_eq!(files_beneath(&machine.path("depot")), before);
}

#[cfg(unix)]
#[test]
fn clear_never_follows_a_link() {
    let machine = Machine::new();
    let link = machine.space(&named("solver"), "tables", 1).with_file_name("linked");
    let precious = machine.write("elsewhere/precious", "");
    std::os::unix::fs::symlink(machine.path("elsewhere"), &link).unwrap();
    machine.session(
        &["clear solver linked"],
        str![[r#"
$ clear solver linked
removed: 0 spaces, 0 B
2| warning: skipped [ROOT]/depot/scratchspaces/48db8409-0611-588b-8239-b6eeebb71fb2/linked, which is a link
2| help: --force removes the link, and nothing that it points to

"#]],
    );
    for line in ["clear solver", "clear --all --yes"] {
        let told = String::from_utf8(machine.scratch(line).output().unwrap().stderr).unwrap();
        assert!(told.contains("linked, which is a link") && told.contains("--force"), "{told}");
    }
    machine.stdout("clear solver linked --force");
    assert!(!link.is_symlink() && precious.exists());
}

#[test]
fn a_dry_run_changes_nothing_and_tells_what_gc_then_does() {
    let (machine, _held) = lived_in();
    let before = files_beneath(&machine.path("depot"));
    machine.session(
        &["gc --dry-run"],
        str![[r#"
$ gc --dry-run
PACKAGE   KEY       SIZE  REASON
solver    old    2.0 KiB  unused
図-plots  fonts    700 B  orphaned
would remove: 2 spaces, 2.7 KiB

"#]],
    );
    assert_eq!(files_beneath(&machine.path("depot")), before);
    let (planned, done) = (machine.json("gc --dry-run"), machine.json("gc"));
    assert_eq!((&planned["removed"], &done["bytes"]), (&done["removed"], &json!(2748)));
    machine.session(
        &["list"],
        str![[r#"
$ list
PACKAGE  KEY         SIZE  LAST USED   STATE
global   shared  50.0 MiB  today       in use
solver   tables   3.0 MiB  3 days ago
total: 2 spaces, 53.0 MiB

"#]],
    );
}

#[test]
fn each_limit_of_gc_reaches_its_rule() {
    let (machine, _held) = lived_in();
    let lines = [
        "gc -n --unused-for 12M --orphaned-for '2 weeks'",
        "gc -n --unused-for 3m",
        "gc -n --unused-for 1year --orphaned-for 1year --max-size 53.0007MiB",
        "gc --max-size 0",
    ];
    machine.session(
        &lines,
        str![[r#"
$ gc -n --unused-for 12M --orphaned-for '2 weeks'
would remove: 0 spaces, 0 B
$ gc -n --unused-for 3m
PACKAGE   KEY        SIZE  REASON
solver    tables  3.0 MiB  unused
solver    old     2.0 KiB  unused
図-plots  fonts     700 B  unused
would remove: 3 spaces, 3.0 MiB
2| warning: --unused-for is 180 seconds, but uses are recorded once a day, so something used since may go
$ gc -n --unused-for 1year --orphaned-for 1year --max-size 53.0007MiB
PACKAGE  KEY     SIZE  REASON
solver   old  2.0 KiB  over size
would remove: 1 space, 2.0 KiB
$ gc --max-size 0
PACKAGE   KEY        SIZE  REASON
solver    tables  3.0 MiB  over size
solver    old     2.0 KiB  unused
図-plots  fonts     700 B  orphaned
removed: 3 spaces, 3.0 MiB

"#]],
    );
}

#[cfg(unix)]
#[test]
fn a_space_that_cannot_be_removed_fails_the_command_but_stops_no_other() {
    use test_support::{assert_mentions, faults, worker};

    let locked = format!("depot/scratchspaces/{}", named("locked").uuid());
    if worker::role().is_some() {
        faults::drop_root();
        faults::set_mode(&worker::path(&locked), 0o500);
        let clear =
            std::process::Command::new(worker::path("program")).args(["clear", "--all", "--yes"]).output();
        faults::set_mode(&worker::path(&locked), 0o700);
        let clear = clear.unwrap();
        assert_eq!(clear.status.code(), Some(1));
        assert_mentions(String::from_utf8_lossy(&clear.stderr), &[&locked, "1 item could not be removed"]);
        return;
    }
    let machine = Machine::new();
    let stays = machine.space(&named("locked"), "first", 2).to_path_buf();
    let goes = machine.space(&named("solver"), "second", 1).to_path_buf();
    // The other user may not be allowed into the build directory. A copy made by this process could
    // still be open for writing in a child of another test, and then would not start.
    test_support::stdout_of(machine.program("cp").arg(crate::machine::PROGRAM).arg(machine.path("program")));
    worker::run(&mut machine.worker("unprivileged"));
    assert!(stays.exists() && !goes.exists());
}

#[test]
fn list_with_a_key_shows_the_entries_and_their_labels_stay_text() {
    let machine = Machine::new();
    let space = machine.space(&named("solver"), "pages", 0);
    machine.run(|| space.entry(1).label("tar\u{1b}[2J\n").put(&1)).unwrap();
    machine.session(
        &["list solver pages", "list solver pagse"],
        str![[r#"
$ list solver pages
ENTRY              SIZE  MADE   LAST USED
tar\u{1b}[2J\n  4.0 KiB  today  today
total: 1 entry, 4.0 KiB
$ list solver pagse
2| error: there is no space `pagse`
2| help: did you mean `pages`?
[exit 1]

"#]],
    );
    assert_eq!(machine.json("list solver pages")["entries"][0]["label"], "tar\u{1b}[2J\n");
}

#[test]
fn shared_check_says_what_is_wrong() {
    let machine = Machine::new();
    machine.export("SCRATCH_SHARED", "store");
    machine.session(
        &["shared check"],
        str![[r#"
$ shared check
2| error: cannot read the shared store store: there is no such directory
[exit 1]

"#]],
    );
    machine.export("SCRATCH_SHARED_WRITE", 1);
    assert_eq!(
        machine.json("shared check"),
        json!({ "store": "store", "found_object": true, "wrote": true })
    );
}
