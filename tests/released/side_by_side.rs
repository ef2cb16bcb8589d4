//! The first release, built from this repository's history, in one depot with today's code.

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

/// `None` in a checkout without the history.
fn build_first_release(crates: &Consumers) -> Option<()> {
    let sources = crates.shared("first-release");
    if !sources.exists() {
        let archive =
            Command::new("git").current_dir(repository()).args(["archive", FIRST_RELEASE]).output().ok()?;
        let archive = crates.write("first.tar", archive.status.success().then_some(archive.stdout)?);
        let unpacked = sources.with_extension("part");
        fs::create_dir_all(&unpacked).unwrap();
        stdout_of(Command::new("tar").arg("-xf").arg(archive).current_dir(&unpacked));
        fs::rename(unpacked, &sources).unwrap();
    }
    let library = format!(
        "scratch-spaces = {{ path = '{}', default-features = false }}\n",
        sources.join("scratch").display()
    );
    crates.bare_package("first", "first", "1.0.0", &library);
    crates.write("first/src/main.rs", PROGRAM);
    stdout_of(&mut crates.cargo("first", &["build"]));
    Some(())
}

#[test]
fn both_releases_share_fills_leases_and_collections() -> Result<()> {
    let crates = Consumers::new(env!("CARGO_TARGET_TMPDIR"));
    if build_first_release(&crates).is_none() {
        eprintln!("skipped: this checkout does not have commit {FIRST_RELEASE}");
        return Ok(());
    }
    let old = |line: &str| stdout_of(crates.command(crates.binary("first", "first")).args(line.split(' ')));
    crates.run(|| {
        open("ours").init_once(append_row)?;
        assert_eq!([old("fill ours"), old("fill theirs")], ["", "ran"]);
        open("theirs").init_once(|_| unreachable!())?;

        assert_eq!([old("delete ours"), old("abandon ours")], ["", "ran"]);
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
