//! `cargo scratch artifact`, from the author's machine to a user's.

use std::fs;

use serde_json::json;
use snapbox::str;

use crate::machine::{Machine, named};

/// One file `foo` that holds `Hello, world!`.
const HELLO: &str = "339aad93c0f854604248ea3b7c5b7edea20625a9";

fn url(machine: &Machine, file: &str) -> String {
    scratch::artifacts::file_url(machine.path(file)).unwrap()
}

/// A project in which `solver` has cooked a space.
fn author() -> Machine {
    let machine = Machine::in_project();
    let space = machine.run(|| scratch::get_scratch(&named("solver"), "tables")).unwrap();
    fs::write(space.join("foo"), "Hello, world!").unwrap();
    machine
}

/// The same project with `data` bound and uploaded, and a depot that is empty.
fn user(export_options: &str) -> Machine {
    let machine = author();
    let url = url(&machine, "uploads/data.tar.gz");
    machine.stdout(&format!(
        "artifact export solver tables --name data --url {url} -o ../uploads/data.tar.gz {export_options}"
    ));
    fs::rename(machine.path("depot"), machine.path("authors-depot")).unwrap();
    machine
}

#[test]
fn export_tells_what_to_upload_and_replaces_nothing_unasked() {
    let machine = author();
    let export = "artifact export solver tables --name data --url https://example.org/data.tar.gz";
    machine.session(
        &[export, export, "artifact export solver table --name a --url file:///a"],
        str![[r#"
$ artifact export solver tables --name data --url https://example.org/data.tar.gz
[ROOT]/project/data.tar.gz
2|       Frozen `tables` of solver as 339aad93c0f854604248ea3b7c5b7edea20625a9
2|        Bound `data` to 339aad93c0f854604248ea3b7c5b7edea20625a9 in Artifacts.toml
2|     Archived data.tar.gz ([..] B)
2| note: upload data.tar.gz to https://example.org/data.tar.gz
2| note: for `artifact!` in solver itself to find it, export with `--package solver`
$ artifact export solver tables --name data --url https://example.org/data.tar.gz
[ROOT]/project/data.tar.gz
2|       Frozen `tables` of solver as 339aad93c0f854604248ea3b7c5b7edea20625a9
2|    Unchanged `data` in Artifacts.toml
2|     Archived data.tar.gz ([..] B)
2| note: upload data.tar.gz to https://example.org/data.tar.gz
2| note: for `artifact!` in solver itself to find it, export with `--package solver`
$ artifact export solver table --name a --url file:///a
2| error: solver has no space `table`
2| help: did you mean `tables`?
[exit 1]

"#]],
    );
    let (binding, archive) = (machine.read("project/Artifacts.toml"), machine.path("project/data.tar.gz"));
    let bytes = fs::read(&archive).unwrap();
    assert!(binding.contains(&format!("size = {}\n", bytes.len())), "{binding}");

    let space = machine.stdout("path solver tables");
    machine.write(format!("{}/foo", space.trim_end()), "changed");
    machine.session(&[export, &format!("{export} -o other.tar.gz")], str![[r#"
$ artifact export solver tables --name data --url https://example.org/data.tar.gz
2|       Frozen `tables` of solver as c28fdb9368d6876d62dc1e8bcc80ed361841df61
2| error: [ROOT]/project/data.tar.gz exists, with other contents
2| help: choose another file with --output, or replace it with --force
[exit 1]
$ artifact export solver tables --name data --url https://example.org/data.tar.gz -o other.tar.gz
2|       Frozen `tables` of solver as c28fdb9368d6876d62dc1e8bcc80ed361841df61
2| error: [ROOT]/project/Artifacts.toml:1: the artifact "data" is already bound; to replace the binding, use force (`--force`)
[exit 1]

"#]]);
    assert_eq!(
        (machine.read("project/Artifacts.toml"), fs::read(&archive).unwrap()),
        (binding, bytes.clone())
    );
    assert!(!machine.path("project/other.tar.gz").exists());

    let exported = machine.json(&format!("{export} --force"));
    assert!(machine.read("project/Artifacts.toml").contains(exported["sha256"].as_str().unwrap()));
    assert_ne!(fs::read(&archive).unwrap(), bytes);
}

#[test]
fn export_makes_the_directory_that_it_is_given() {
    let machine = author();
    machine.stdout("artifact export solver tables --name data --url https://example.org/d.tgz -o dist/");
    assert!(machine.path("project/dist/d.tgz").is_file());
}

#[test]
fn the_librarys_own_example_is_nobodys_artifact() {
    let machine = Machine::in_project();
    machine.package("library", "scratch-spaces", "");
    machine.write(
        "library/Artifacts.toml",
        machine.read(test_support::repository().join("scratch/Artifacts.toml")),
    );
    machine.append("project/Cargo.toml", "scratch-spaces = { path = '../library' }\n");
    machine.session(
        &["artifact install"],
        str![[r#"
$ artifact install
2| note: no package of the project has an Artifacts.toml

"#]],
    );
}

#[test]
fn the_single_steps_print_bare_values_and_give_what_export_gives() {
    let (exported, machine) = (user(""), Machine::in_project());
    machine.write("project/data/foo", "Hello, world!");
    assert_eq!(machine.stdout("artifact create data"), format!("{HELLO}\n"));
    let sha256 = machine.stdout(&format!("artifact archive {HELLO} data.tar.gz"));
    let url = url(&exported, "uploads/data.tar.gz");
    let size = fs::metadata(machine.path("project/data.tar.gz")).unwrap().len();
    machine.stdout(&format!("artifact bind data {HELLO} --url {url} --size {size} --sha256 {sha256}"));
    assert_eq!(machine.read("project/Artifacts.toml"), exported.read("project/Artifacts.toml"));
}

#[test]
fn install_fetches_what_path_and_list_only_look_for() {
    user("").session(
        &[
            "artifact path data",
            "artifact list",
            "artifact install",
            "artifact install data",
            "artifact list",
            "list",
        ],
        str![[r#"
$ artifact path data
[ROOT]/depot/artifacts/339aad93c0f854604248ea3b7c5b7edea20625a9
2| warning: `data` is not installed
2| help: `cargo scratch artifact install` with that name installs it
$ artifact list
ARTIFACT  HASH                                      SIZE  LAST USED  STATE
data      339aad93c0f854604248ea3b7c5b7edea20625a9                   not installed
total: 0 artifacts, 0 B
$ artifact install
ARTIFACT  PATH
data      [ROOT]/depot/artifacts/339aad93c0f854604248ea3b7c5b7edea20625a9
2|    Installed `data` from file://[ROOT]/uploads/data.tar.gz ([..] B)
$ artifact install data
[ROOT]/depot/artifacts/339aad93c0f854604248ea3b7c5b7edea20625a9
$ artifact list
ARTIFACT  HASH                                      SIZE  LAST USED  STATE
data      339aad93c0f854604248ea3b7c5b7edea20625a9  13 B  today
total: 1 artifact, 13 B
$ list
ARTIFACT  HASH                                      SIZE  LAST USED  STATE
data      339aad93c0f854604248ea3b7c5b7edea20625a9  13 B  today
total: 0 spaces, 1 artifact, 13 B

"#]],
    );
}

#[test]
fn a_dependencys_lazy_artifact_waits_to_be_asked_for() {
    let machine = user("--lazy -p solver");
    assert_eq!(machine.json("artifact install"), json!({ "artifacts": [] }));
    let file = machine.path("solver/Artifacts.toml");
    let path = machine.path(format!("depot/artifacts/{HELLO}"));
    assert_eq!(
        machine.json("artifact install --include-lazy"),
        json!({ "artifacts": [{ "name": "data", "file": file, "path": path }] })
    );
}

#[test]
fn bindings_go_by_platform_and_need_force_to_change() {
    let machine = Machine::in_project();
    let bind = |digit: &str, rest: &str| format!("artifact bind tool {} {rest}", digit.repeat(40));
    machine.session(
        &[
            &bind("1", "--platform os=linux,arch=riscv64"),
            &bind("2", "--platform os=windows,arch=i686 -q"),
            &bind("3", "--platform os=windows,arch=i686"),
            &bind("3", "--platform os=windows,arch=i686 -q --force"),
            "artifact path tool --platform os=windows,arch=i686 -q",
            "artifact unbind tool --platform os=windows,arch=i686",
            "artifact path tool --platform os=windows,arch=i686",
            &bind("4", "--platform os=darwin,arch=arm64"),
            "artifact unbind tol",
            "artifact unbind tool",
            "artifact bind tool 123",
        ],
        str![[r#"
$ artifact bind tool 1111111111111111111111111111111111111111 --platform os=linux,arch=riscv64
2|        Bound `tool` to 1111111111111111111111111111111111111111 in Artifacts.toml
2| warning: no depot has this artifact and there is no --url, so it cannot be installed
$ artifact bind tool 2222222222222222222222222222222222222222 --platform os=windows,arch=i686 -q
$ artifact bind tool 3333333333333333333333333333333333333333 --platform os=windows,arch=i686
2| error: [ROOT]/project/Artifacts.toml:7: the artifact "tool" is already bound; to replace the binding, use force (`--force`)
[exit 1]
$ artifact bind tool 3333333333333333333333333333333333333333 --platform os=windows,arch=i686 -q --force
$ artifact path tool --platform os=windows,arch=i686 -q
[ROOT]/depot/artifacts/3333333333333333333333333333333333333333
$ artifact unbind tool --platform os=windows,arch=i686
2|      Removed `tool` for os=windows,arch=i686 from Artifacts.toml
$ artifact path tool --platform os=windows,arch=i686
2| error: [ROOT]/project/Artifacts.toml binds the artifact "tool" only for other platforms; bind it for os=windows,arch=i686 too
2|   it has os=linux,arch=riscv64,libc=glibc
[exit 1]
$ artifact bind tool 4444444444444444444444444444444444444444 --platform os=darwin,arch=arm64
2|        Bound `tool` to 4444444444444444444444444444444444444444 in Artifacts.toml
2| warning: `os=darwin` is none of linux, macos, windows, freebsd, and may never match
2| warning: no depot has this artifact and there is no --url, so it cannot be installed
$ artifact unbind tol
2| warning: Artifacts.toml does not bind `tol`
2| help: did you mean `tool`?
$ artifact unbind tool
2|      Removed `tool` from Artifacts.toml
$ artifact bind tool 123
2| error: invalid value '123' for '<HASH>': "123" is not a tree hash, which is 40 hex digits
2|
2| For more information, try '--help'.
[exit 2]

"#]],
    );
}

#[test]
fn a_changed_artifact_fails_verification() {
    let machine = user("");
    let file = format!("{}/foo", machine.stdout("artifact install data").trim_end());
    machine.session(
        &["artifact verify"],
        str![[r#"
$ artifact verify
ARTIFACT  HASH                                      STATE
data      339aad93c0f854604248ea3b7c5b7edea20625a9  intact

"#]],
    );
    fs::remove_file(&file).unwrap();
    machine.write(file, "Goodbye");
    machine.session(
        &["artifact verify", &format!("artifact verify {}", "0".repeat(40))],
        str![[r#"
$ artifact verify
ARTIFACT  HASH                                      STATE
data      339aad93c0f854604248ea3b7c5b7edea20625a9  changed
2| error: the artifact in [ROOT]/depot/artifacts/339aad93c0f854604248ea3b7c5b7edea20625a9 has been changed
2| help: run this again with --repair, which puts a new download in its place
[exit 1]
$ artifact verify 0000000000000000000000000000000000000000
ARTIFACT   HASH                                      STATE
(unnamed)  0000000000000000000000000000000000000000  missing
2| error: no depot has the artifact 0000000000000000000000000000000000000000; create or install it first
[exit 1]

"#]],
    );
}

#[test]
fn repair_is_advised_only_where_it_can_help() {
    let machine = Machine::in_project();
    machine.write("project/data/foo", "Hello, world!");
    let damage = || {
        machine.stdout("artifact create data");
        fs::remove_file(machine.path(format!("depot/artifacts/{HELLO}/foo"))).unwrap();
    };
    damage();
    let lines = ["artifact verify", "artifact verify --repair", "artifact create data -q", "artifact verify"];
    machine.session(
        &lines,
        str![[r#"
$ artifact verify
ARTIFACT   HASH                                      STATE
(unnamed)  339aad93c0f854604248ea3b7c5b7edea20625a9  changed
2| error: the artifact in [ROOT]/depot/artifacts/339aad93c0f854604248ea3b7c5b7edea20625a9 has been changed
2| help: no download of it is known; give its original files to `cargo scratch artifact create`
[exit 1]
$ artifact verify --repair
ARTIFACT   HASH                                      STATE
(unnamed)  339aad93c0f854604248ea3b7c5b7edea20625a9  changed
2| error: the artifact in [ROOT]/depot/artifacts/339aad93c0f854604248ea3b7c5b7edea20625a9 has been changed
2| help: no download of it is known; give its original files to `cargo scratch artifact create`
[exit 1]
$ artifact create data -q
339aad93c0f854604248ea3b7c5b7edea20625a9
$ artifact verify
ARTIFACT   HASH                                      STATE
(unnamed)  339aad93c0f854604248ea3b7c5b7edea20625a9  intact

"#]],
    );

    // A binding's download serves an artifact that was created here too.
    let sha256 = machine.stdout(&format!("artifact archive {HELLO} ../data.tar.gz"));
    let url = url(&machine, "data.tar.gz");
    machine.stdout(&format!("artifact bind data {HELLO} --url {url} --sha256 {sha256}"));
    damage();
    fs::rename(machine.path("data.tar.gz"), machine.path("moved.tar.gz")).unwrap();
    machine.session(
        &["artifact verify", "artifact verify --repair"],
        str![[r#"
$ artifact verify
ARTIFACT  HASH                                      STATE
data      339aad93c0f854604248ea3b7c5b7edea20625a9  changed
2| error: the artifact in [ROOT]/depot/artifacts/339aad93c0f854604248ea3b7c5b7edea20625a9 has been changed
2| help: run this again with --repair, which puts a new download in its place
[exit 1]
$ artifact verify --repair
ARTIFACT  HASH                                      STATE
data      339aad93c0f854604248ea3b7c5b7edea20625a9  not repaired
2| error: cannot install the artifact "data" (339aad93c0f854604248ea3b7c5b7edea20625a9):
2|   file://[ROOT]/data.tar.gz: No such file or directory (os error 2)
[exit 1]

"#]],
    );
    fs::rename(machine.path("moved.tar.gz"), machine.path("data.tar.gz")).unwrap();
    assert_eq!(machine.json("artifact verify --repair")["artifacts"][0]["state"], "repaired");
}

#[test]
fn a_failed_installation_gives_its_cause() {
    let machine = user("");
    let size = fs::metadata(machine.path("uploads/data.tar.gz")).unwrap().len();
    machine.write("uploads/data.tar.gz", "x".repeat(size as usize));
    machine.session(
        &["artifact install", "artifact install date"],
        str![[r#"
$ artifact install
2| error: cannot install the artifact "data" (339aad93c0f854604248ea3b7c5b7edea20625a9):
2|   file://[ROOT]/uploads/data.tar.gz: the SHA-256 of its [..] bytes is [..], but the binding has [..]
[exit 1]
$ artifact install date
2| error: [ROOT]/project/Artifacts.toml has no artifact "date"; did you mean "data"?
[exit 1]

"#]],
    );
}

#[test]
fn an_override_by_name_is_what_path_and_list_see() {
    let machine = user("");
    let copy = machine.path("uploads");
    let overrides = format!("[{}]\ndata = '{}'\n", named("app").uuid(), copy.display());
    machine.write("depot/artifacts/Overrides.toml", overrides);
    assert_eq!(machine.json("artifact path data")["path"], json!(copy));
    assert_eq!(machine.json("artifact list")["missing"], json!([]));

    fs::remove_dir_all(copy).unwrap();
    machine.session(&["artifact path data"], str![[r#"
$ artifact path data
2| error: [ROOT]/depot/artifacts/Overrides.toml:2: the artifact "data" is overridden by [ROOT]/uploads, which is not a directory; correct or remove that line
[exit 1]

"#]]);
}

#[test]
fn gc_removes_an_artifact_once_no_file_binds_it() {
    let machine = user("");
    machine.stdout("artifact install");
    machine.session(
        &["gc --unused-for 0s", "artifact unbind data -q", "gc --unused-for 0s"],
        str![[r#"
$ gc --unused-for 0s
removed: 0 spaces, 0 B
$ artifact unbind data -q
$ gc --unused-for 0s
PACKAGE          KEY                                       SIZE  REASON
(artifact data)  339aad93c0f854604248ea3b7c5b7edea20625a9  13 B  unused
removed: 0 spaces, 1 artifact, 13 B

"#]],
    );
    assert!(!machine.path(format!("depot/artifacts/{HELLO}")).exists());
}

#[cfg(all(unix, feature = "download"))]
#[test]
fn a_slow_download_shows_a_bar() {
    use std::io::{BufRead, BufReader, Write};

    let machine = author();
    machine.export("NO_COLOR", 1);
    machine.export("no_proxy", "*");
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/data.tar.gz", server.local_addr().unwrap());
    machine.stdout(&format!("artifact export solver tables --name data --url {url}"));
    fs::rename(machine.path("depot"), machine.path("authors-depot")).unwrap();
    let archive = fs::read(machine.path("project/data.tar.gz")).unwrap();

    let mut terminal = crate::terminal::Terminal::start(machine.scratch("artifact install data"));
    // Unlike a blocking call, this ends if the command never connects.
    server.set_nonblocking(true).unwrap();
    let mut accepted = None;
    test_support::wait_until(|| accepted.insert(server.accept()).is_ok());
    let (mut stream, _) = accepted.unwrap().unwrap();
    stream.set_nonblocking(false).unwrap();
    BufReader::new(&stream).lines().find(|line| line.as_ref().unwrap().is_empty());
    write!(stream, "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n", archive.len()).unwrap();
    stream.write_all(&archive[..50]).unwrap();
    terminal.wait_for("Downloading [");
    stream.write_all(&archive[50..]).unwrap();
    let (status, shown) = terminal.finish();
    assert_eq!(status, 0);
    test_support::assert_mentions(shown, &[&format!("Installed `data` from {url}"), HELLO]);
}

#[test]
fn add_prints_the_directory_and_tells_of_a_top_folder() {
    let machine = Machine::in_project();
    machine.write("tree/hello-1.0/foo", "Hello, world!");
    let hash = machine.stdout("artifact create ../tree");
    machine.stdout(&format!("artifact archive {hash} ../hello.tar.gz"));
    let add = format!("artifact add data {}", url(&machine, "hello.tar.gz"));
    let with = |options| format!("{add} {options}");
    machine.session(
        &[&add, &with("--strip 1"), &with("--strip 1 --force -q"), &with("--strip 1 --no-unpack")],
        str![[r#"
$ artifact add data file://[..]/hello.tar.gz
[ROOT]/depot/artifacts/fcdec9b0468a9e5e6bb93ca3cf43f2e315d3f6e2
2|    Installed `data` from file://[ROOT]/hello.tar.gz ([..] B)
2|        Bound `data` to fcdec9b0468a9e5e6bb93ca3cf43f2e315d3f6e2 in Artifacts.toml
2| note: all of it lies in the folder "hello-1.0"; repeat this command with `--strip 1 --force` to remove that
2| note: a file URL serves only the machines that have that file
$ artifact add data file://[..]/hello.tar.gz --strip 1
2| error: [ROOT]/project/Artifacts.toml:1: the artifact "data" is already bound; to replace the binding, use force (`--force`)
[exit 1]
$ artifact add data file://[..]/hello.tar.gz --strip 1 --force -q
[ROOT]/depot/artifacts/339aad93c0f854604248ea3b7c5b7edea20625a9
$ artifact add data file://[..]/hello.tar.gz --strip 1 --no-unpack
2| error: the argument '--strip <N>' cannot be used with '--no-unpack'
2|
2| Usage: cargo scratch artifact add --strip <N> <NAME> <URL>
2|
2| For more information, try '--help'.
[exit 2]

"#]],
    );
    assert_eq!(machine.json(&with("--strip 1"))["changed"], json!(false));
    fs::rename(machine.path("depot"), machine.path("authors-depot")).unwrap();
    assert!(machine.stdout("artifact install data").trim_end().ends_with(HELLO));
}

#[test]
fn verify_repairs_by_name_and_remove_leaves_the_binding() {
    let machine = user("-p solver");
    let file = format!("{}/foo", machine.stdout("artifact install data").trim_end());
    fs::remove_file(&file).unwrap();
    let lines = [
        "artifact path data",
        "artifact verify data --repair",
        "artifact verify --repair",
        "artifact remove date",
        "artifact remove data",
        "artifact remove data",
    ];
    machine.session(&lines, str![[r#"
$ artifact path data
[ROOT]/depot/artifacts/339aad93c0f854604248ea3b7c5b7edea20625a9
2| warning: the artifact in [ROOT]/depot/artifacts/339aad93c0f854604248ea3b7c5b7edea20625a9 has been changed: "foo" is gone
2| warning: `data` is not installed
2| help: `cargo scratch artifact install` with that name installs it
$ artifact verify data --repair
ARTIFACT  HASH                                      STATE
data      339aad93c0f854604248ea3b7c5b7edea20625a9  repaired
2| warning: the artifact 339aad93c0f854604248ea3b7c5b7edea20625a9 was damaged, and is replaced
2|    Installed `data` from file://[ROOT]/uploads/data.tar.gz ([..] B)
$ artifact verify --repair
ARTIFACT  HASH                                      STATE
data      339aad93c0f854604248ea3b7c5b7edea20625a9  intact
$ artifact remove date
2| error: `date` is neither an artifact's name nor a tree hash
2| help: did you mean `data`?
[exit 1]
$ artifact remove data
2|      Removed `data` (13 B)
2| note: [ROOT]/solver/Artifacts.toml still names it
$ artifact remove data
2| warning: `data` is not installed

"#]]);
    machine.stdout("artifact install");
    machine.cd("home");
    assert_eq!(machine.json("artifact remove data"), json!({ "hash": HELLO, "removed": true, "bytes": 13 }));
}

#[test]
fn mirror_covers_the_whole_project_in_either_kind_of_file() {
    let machine = user("--lazy -p solver");
    fs::rename(machine.path("solver/Artifacts.toml"), machine.path("solver/JuliaArtifacts.toml")).unwrap();
    machine.write("uploads/t.csv", "1,2\n");
    let table = url(&machine, "uploads/t.csv");
    machine.stdout(&format!("artifact add table {table} --platform os=windows,arch=i686"));
    machine.session(&["artifact mirror site"], str![[r#"
$ artifact mirror site
ARTIFACT  PLATFORM              FILE  STATE
table     os=windows,arch=i686  site/52186c933993da4082b3cdc7c40bb4bf735b391ff54a2ef78c037dda6c38a680  downloaded
data      all                   site/[..]  downloaded

"#]]);
    fs::remove_dir_all(machine.path("uploads")).unwrap();
    machine.export("SCRATCH_ARTIFACT_MIRROR", url(&machine, "project/site"));
    assert!(machine.stdout("artifact install data").trim_end().ends_with(HELLO));
}
