//! What `write_third_depot.rs` left: keys of every shape, a batch, a directory of the caller's, and a shared store.

use std::io;

use scratch::{EntryBuilder, Serde};

use crate::*;

fn miss<T>() -> io::Result<T> {
    Err(io::Error::other("a miss"))
}

#[track_caller]
fn text(entry: EntryBuilder) -> String {
    entry.version(0).value(miss).unwrap()
}

#[test]
fn its_entries_batches_and_memoized_results_are_hits_under_their_version() -> io::Result<()> {
    let sandbox = copy_of("format-1-batches");
    sandbox.run(|| {
        let (space, query) = (open("entries"), stored::query());
        macro_rules! check {
            ($name:expr, $key:expr) => {
                assert_eq!(text(space.entry($key)), $name)
            };
        }
        stored::standard_keys!(check);
        assert_eq!(space.entry(&query).version(0).value::<stored::Index, _>(miss)?, stored::sample());
        assert_eq!(
            space.entry(Serde(&query)).version(0).value::<Serde<stored::Index>, _>(miss)?.0,
            stored::sample()
        );
        assert_eq!(
            space.entry("hashed").version(0).value(|| miss().map(|()| stored::counts()))?,
            stored::counts()
        );
        assert_eq!(
            text(space.entry("inputs").depends_on(&query).depends_on_contents(sandbox.path("corpus"))),
            "stored"
        );
        let is_stale = |key| space.entry(key).version(0).peek_value::<String>().unwrap().unwrap().is_stale();
        assert_eq!(["lasting", "expired"].map(is_stale), [false, true]);
        assert_eq!(fs::read(space.entry("folder").version(0).dir(|_| miss())?.join("sub/text"))?, b"folder");
        assert!(space.entries()?.iter().any(|entry| entry.label() == Some("derived")));

        let batch = space.batch("lint")?;
        assert_eq!(batch.entry(2).version(0).depends_on("settings").value::<Vec<i32>, _>(miss)?, [2, 2]);
        assert_eq!(stored::answer(&query, "fresh")?, "300 stored");
        assert_eq!(query.length(&sandbox.path("corpus/a"), 100), 5);

        let own = Space::at(sandbox.path("own"))?;
        assert_eq!(text(own.entry("value")), "stored");
        assert_eq!(fs::read(own.entry("file").version(0).file(|_| miss())?)?, b"file");
        assert_eq!(text(open("shared").entry("value")), "stored");
        Ok(())
    })
}

#[test]
fn they_answer_for_no_other_code() {
    copy_of("format-1-batches").run(|| {
        let entry = |key| open("entries").entry(key);
        assert!(
            entry("lasting").value::<String, _>(miss).is_err() && entry("folder").dir(|_| miss()).is_err()
        );
        assert!(entry("lasting").version(1).peek_value::<String>().unwrap().is_none());
        assert!(entry("folder").version(1).peek_dir().unwrap().is_none());
    });
}

#[cfg(feature = "shared")]
#[test]
fn its_shared_files_are_fetched_and_its_shared_values_are_made_again() -> io::Result<()> {
    let sandbox = copy_of("format-1-batches");
    let machine = sandbox
        .context()
        .with_depot(sandbox.path("empty"))
        .with_variable("SCRATCH_SHARED", sandbox.path("store"));
    let entry = |key| machine.run(|| open("shared").entry(key)).version(0).shared_across_platforms();
    let folder = entry("folder").depends_on(1).depends_on_contents(sandbox.path("corpus")).dir(|_| miss())?;
    assert_eq!(fs::read(folder.join("sub/text"))?, b"folder");
    assert_eq!(fs::read(entry("file").file(|_| miss())?)?, b"file");
    assert!(entry("file").version(1).file(|_| miss()).is_err());
    // A value's object was named for what probing its type had found.
    assert_eq!(entry("value").value(|| io::Result::Ok("fresh".to_owned()))?, "fresh");
    Ok(())
}
