//! What a released version stored opens whole, and programs built on it can share a depot with today's.

#[cfg(unix)]
mod side_by_side;
mod stored;
mod third_format;

use std::fs;
use std::io::Write;
use std::time::Duration;

use scratch::{Package, Result, Space, artifacts, gc};
use test_support::{Sandbox, files_beneath, repository};

fn lib() -> Package {
    Package::named("my_lib").unwrap()
}

fn open(key: &str) -> Space {
    scratch::get_scratch(&lib(), key).unwrap()
}

fn append_row(directory: &std::path::Path) -> std::io::Result<()> {
    fs::File::options().create(true).append(true).open(directory.join("rows"))?.write_all(b"row\n")
}

/// A copy of what `write_depot.rs` left.
fn first_format() -> Sandbox {
    copy_of("format-1")
}

/// As then, the bookkeeping is written before the spaces.
fn copy_of(folder: &str) -> Sandbox {
    let (sandbox, kept) = (Sandbox::new(), repository().join("tests/released").join(folder));
    for file in files_beneath(&kept) {
        // Git keeps no empty folder.
        match file.strip_suffix("/empty-folder") {
            Some(folder) => fs::create_dir_all(sandbox.path(folder)).unwrap(),
            None => drop(sandbox.write(file.trim_end_matches(".kept"), fs::read(kept.join(&file)).unwrap())),
        }
    }
    sandbox
}

#[test]
fn a_depot_of_the_first_format_opens_whole() -> Result<()> {
    let sandbox = first_format();
    sandbox.run(|| {
        let listed: Vec<_> = gc::list()?
            .into_iter()
            .map(|space| (space.key, space.bytes, space.last_used.is_some()))
            .collect();
        let expected = [
            ("failed", 4, true),
            ("filled", 14, true),
            ("files", 5, true),
            ("plain", 4, true),
            ("untracked", 4, false),
        ];
        let mut expected = expected.map(|(key, bytes, is_recorded)| (key.to_owned(), bytes, is_recorded));
        expected.sort();
        assert_eq!(listed, expected);

        assert_eq!(fs::read(open("plain").join("notes"))?, b"mine");
        assert_eq!(fs::read(open("files").file_once("table", |_| unreachable!())?)?, b"1 2 3");
        open("filled").init_once(|_| unreachable!())?;
        open("failed").init_once(append_row)?;
        assert_eq!(fs::read(open("failed").join("rows"))?, b"row\n");

        let preferences = scratch::load_preferences(&lib())?;
        assert_eq!((preferences.get("threads")?, preferences.get("server.port")?), (Some(4), Some(8080)));
        assert_eq!(preferences.get::<String>("server.host")?.as_deref(), Some("example.org"));

        let bindings = sandbox.path("project/Artifacts.toml");
        let tides = artifacts::ensure_artifact_installed("tides", &bindings)?;
        assert_eq!(fs::read(tides.join("tides.csv"))?, b"1,2\n");
        assert_eq!(artifacts::list_artifacts()?[0].names, ["tides"]);
        Ok(())
    })
}

#[test]
fn its_fills_are_repeated_without_loss_and_outlive_the_bookkeeping() -> Result<()> {
    let sandbox = first_format();
    sandbox.run(|| {
        open("filled").init_once(|_| unreachable!())?;
        fs::remove_dir_all(sandbox.path("depot/bookkeeping-v1"))?;
        let space = open("filled");
        space.init_once(|_| unreachable!())?;
        fs::remove_file(space.join("sub/index"))?;
        space.init_once(append_row)?;
        assert_eq!(
            (files_beneath(&space), sandbox.read(space.join("rows"))),
            (vec!["other".into(), "rows".into()], "row\n".into())
        );
        Ok(())
    })
}

#[test]
fn its_spaces_are_collected() -> Result<()> {
    let sandbox = first_format();
    // Whatever this machine's clock says, the uses must lie in the past.
    for record in files_beneath(&sandbox.path("")).iter().filter(|file| file.ends_with("record.toml")) {
        sandbox.write(record, sandbox.read(record).replace("= 1798", "= 1598"));
    }
    for _ in 0..2 {
        sandbox.run(|| gc::collect(&gc::Options::new().unused_for(Duration::ZERO)))?;
    }
    assert_eq!(files_beneath(&sandbox.path("depot/scratchspaces")), ["CACHEDIR.TAG"]);
    Ok(())
}

#[test]
fn a_depot_with_entries_marks_and_secrets_opens_whole() -> std::io::Result<()> {
    fn miss<T>() -> std::io::Result<T> {
        Err(std::io::Error::other("a miss"))
    }
    let sandbox = copy_of("format-1-entries");
    sandbox.run(|| {
        let space = open("entries");
        assert_eq!(space.entries()?.len(), 4);
        assert_eq!(space.entry("struct").version(0).value::<stored::Index, _>(miss)?, stored::sample());
        assert_eq!(
            space.entry(("text", 1)).version(0).depends_on("settings").value::<String, _>(miss)?,
            "stored"
        );
        assert_eq!(fs::read(space.entry("file").version(0).file(|_| miss())?)?, b"file");
        assert_eq!(fs::read(space.entry("folder").version(0).dir(|_| miss())?.join("sub/text"))?, b"folder");
        assert_eq!(stored::versioned("word", "fresh"), "word stored");

        open("filled").init_once(|_| miss())?;
        assert_eq!(fs::read(open("filled").file_once("other", |_| miss())?)?, b"other");
        open("failed").init_once(append_row)?;
        assert_eq!(["mine", "rows"].map(|name| sandbox.read(open("failed").join(name))), ["mine", "row\n"]);

        let owner = Package::named("scratch-examples")?;
        assert_eq!(scratch::load_preferences(&owner)?.get::<String>("token")?.as_deref(), Some("hunter2"));
        let listed = format!("{:?}", scratch::inspect::settings(&owner)?);
        assert!(listed.contains("token") && !listed.contains("hunter2"), "{listed}");

        let tides = artifacts::ensure_artifact_installed("tides", sandbox.path("project/Artifacts.toml"))?;
        assert_eq!(fs::read(tides.join("tides.csv"))?, b"1,2\n");
        Ok(())
    })
}

#[test]
fn a_database_that_an_earlier_fill_made_is_not_made_again() -> Result<()> {
    let sandbox = copy_of("format-1-entries");
    let journal = sandbox.path(format!("depot/scratchspaces/marks-v1/{}/filled/journal", lib().uuid()));
    // As if the fill had also made a log, which has gone since.
    let with_log = sandbox.read(&journal).replace("witnesses = [", "witnesses = [\"rows-wal\", ");
    sandbox.write(&journal, with_log.replace("time = 17", "time = 15"));
    (0..2).try_for_each(|_| sandbox.run(|| open("filled").init_once(|_| unreachable!())))
}
