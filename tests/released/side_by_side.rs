//! The releases, built from this repository's history, in one depot with today's code.

use std::io;
use std::process::Command;

use test_support::consumer::Consumers;
use test_support::stdout_of;

use crate::*;

const FIRST_RELEASE: &str = "747da82";
const PROGRAM: &str = r#"
    fn main() -> scratch::Result<()> {
        let arguments: Vec<String> = std::env::args().collect();
        let lib = scratch::Package::named("my_lib")?;
        match arguments[1].as_str() {
            "gc" => {
                let report = scratch::gc::collect(&scratch::gc::Options::new().unused_for(std::time::Duration::ZERO))?;
                print!("{} removed, {} failed", report.removed.len(), report.failed.len());
                Ok(())
            }
            "delete" => scratch::delete_scratch(&lib, &arguments[2]),
            action => scratch::get_scratch(&lib, &arguments[2])?.init_once(|dir| {
                print!("ran");
                std::fs::write(dir.join("rows"), "old\n")?;
                if action == "abandon" { std::process::exit(0) }
                Ok(())
            }),
        }
    }"#;

/// Builds `program` as `name`, on the library at `commit` with these `keys` in its table.
fn build_on(crates: &Consumers, commit: &str, keys: &str, name: &str, program: &str) {
    let sources = crates.shared(&format!("release-{commit}"));
    if !sources.exists() {
        let archive =
            Command::new("git").current_dir(repository()).args(["archive", commit]).output().unwrap();
        assert!(
            archive.status.success(),
            "this checkout lacks the commit {commit}; `git fetch --unshallow` gets it"
        );
        let (archive, unpacked) =
            (crates.write("release.tar", archive.stdout), sources.with_extension("part"));
        fs::create_dir_all(&unpacked).unwrap();
        stdout_of(Command::new("tar").arg("-xf").arg(archive).current_dir(&unpacked));
        fs::rename(unpacked, &sources).unwrap();
    }
    let library = format!("scratch-spaces = {{ path = '{}', {keys} }}\n", sources.join("scratch").display());
    crates.bare_package(name, name, "1.0.0", &library);
    crates.write(format!("{name}/src/main.rs"), program);
    stdout_of(&mut crates.cargo(name, &["build"]));
}

#[test]
#[ignore = "it needs the repository's history; `.ci/run` includes it"]
fn the_first_releases_fills_count_and_it_respects_todays_leases() -> Result<()> {
    let crates = Consumers::new(env!("CARGO_TARGET_TMPDIR"));
    build_on(&crates, FIRST_RELEASE, "default-features = false", "first", PROGRAM);
    let old = |line: &str| stdout_of(crates.command(crates.binary("first", "first")).args(line.split(' ')));
    crates.run(|| {
        open("ours").init_once(append_row)?;
        assert_eq!(old("fill theirs"), "ran");
        open("theirs").init_once(|_| unreachable!())?;

        scratch::delete_scratch(&lib(), "ours")?;
        assert_eq!(old("abandon ours"), "ran");
        open("ours").file_once("kept", |_| Ok(()))?;
        open("ours").init_once(append_row)?;
        assert_eq!(
            (crates.read(open("ours").join("rows")), files_beneath(&open("ours")).len()),
            ("row\n".to_owned(), 2)
        );

        let held = open("entries").entry("folder").space_limit(1 << 20).dir(append_row)?;
        assert_eq!(old("gc"), "2 removed, 0 failed");
        assert_eq!(crates.read(held.join("rows")), "row\n");
        drop(held);
        assert_eq!(old("gc"), "1 removed, 0 failed");
        assert!(open("entries").entry("folder").dir(|_| Err(io::Error::other("a miss"))).is_err());
        open("theirs").init_once(append_row)?;
        assert_eq!(crates.read(open("theirs").join("rows")), "row\n");

        old("gc");
        gc::collect(&gc::Options::new())?;
        assert_eq!(files_beneath(&crates.path("depot/scratchspaces")), ["CACHEDIR.TAG"]);
        Ok(())
    })
}

const SECOND_RELEASE: &str = "a190c4a";
const SECOND_PROGRAM: &str = r#"
    fn main() -> std::io::Result<()> {
        let arguments: Vec<String> = std::env::args().collect();
        let space = scratch::get_scratch(&scratch::Package::named("my_lib")?, "entries")?;
        let entry = space.entry(&arguments[2]).space_limit(1 << 20);
        match arguments[1].as_str() {
            "value" => print!("{}", entry.value(|| std::io::Result::Ok("old".to_owned()))?),
            "folder" => print!("{}", std::fs::read_to_string(entry.dir(|dir| std::fs::write(dir.join("rows"), "old"))?.join("rows"))?),
            "forget" => entry.forget()?,
            _ => {
                let report = scratch::gc::collect(&scratch::gc::Options::new().unused_for(std::time::Duration::ZERO))?;
                print!("{} failed", report.failed.len());
            }
        }
        Ok(())
    }"#;

#[test]
#[ignore = "it needs the repository's history; `.ci/run` includes it"]
fn the_release_with_entries_shares_a_space_with_todays() -> io::Result<()> {
    let crates = Consumers::new(env!("CARGO_TARGET_TMPDIR"));
    build_on(
        &crates,
        SECOND_RELEASE,
        "default-features = false, features = ['cache']",
        "second",
        SECOND_PROGRAM,
    );
    let old = |line: &str| stdout_of(crates.command(crates.binary("second", "second")).args(line.split(' ')));
    crates.run(|| {
        let entry = |key: &str| open("entries").entry(key).version(0).label(key).space_limit(1 << 20);
        let value = |key: &str| entry(key).value(|| io::Result::Ok("new".to_owned()));
        let held = entry("our-folder").dir(append_row)?;
        assert_eq!([value("ours")?, old("value ours")], ["new", "new"]);
        assert_eq!([old("value theirs"), value("theirs")?, old("folder their-folder")], ["old"; 3]);
        assert_eq!(crates.read(entry("their-folder").dir(append_row)?.join("rows")), "old");

        entry("theirs").put(&"put".to_owned())?;
        open("entries").batch("all")?.entry(1).put(&1)?;
        assert_eq!([old("value theirs"), old("forget theirs"), value("theirs")?], ["put", "", "new"]);
        assert_eq!([old("gc -"), crates.read(held.join("rows"))], ["0 failed", "row\n"]);
        assert_eq!([old("value last"), value("last")?], ["old"; 2]);
        Ok(())
    })
}
