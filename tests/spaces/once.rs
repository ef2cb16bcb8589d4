use std::fs;
use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::time::Duration;

use scratch::{ErrorKind, Result};
use test_support::{Sandbox, assert_mentions, files_beneath, worker};

use crate::*;

fn note_run(name: &str) -> io::Result<()> {
    fs::File::options().create(true).append(true).open(worker::path(name))?.write_all(b"x")
}

fn fill_clean(directory: &Path) -> io::Result<()> {
    assert_eq!(fs::read_dir(directory)?.count(), 0);
    fs::create_dir(directory.join("sub"))?;
    fs::write(directory.join("sub/whole"), "")
}

#[test]
fn among_32_processes_the_work_runs_once_and_all_see_the_whole_result() -> Result<()> {
    if worker::role().is_some() {
        worker::meet(32);
        let space = open("c");
        space.init_once(|directory| {
            note_run("fills")?;
            fs::write(directory.join("first"), "")?;
            std::thread::sleep(Duration::from_millis(100));
            fs::write(directory.join("last"), "")
        })?;
        assert!(space.join("last").exists());
        let file = space.file_once("file", |file| {
            note_run("writes").and(file.write_all(b"first "))?;
            std::thread::sleep(Duration::from_millis(100));
            file.write_all(b"last")
        })?;
        assert_eq!(fs::read_to_string(file)?, "first last");
        let _guard = space.lock()?;
        let count = fs::read_to_string(space.join("count")).map_or(0, |count| count.parse().unwrap());
        return Ok(fs::write(space.join("count"), (count + 1u32).to_string())?);
    }
    let sandbox = Sandbox::new();
    let workers: Vec<_> = (0..32).map(|_| worker::spawn(&mut sandbox.worker("user"))).collect();
    workers.into_iter().for_each(worker::Worker::finish);
    assert_eq!((sandbox.read("fills"), sandbox.read("writes")), ("x".into(), "x".into()));
    let space = sandbox.run(|| open("c"));
    assert_eq!(sandbox.read(space.join("count")), "32");
    assert_eq!(files_beneath(space.parent().unwrap()), ["c/count", "c/file", "c/first", "c/last"]);
    Ok(())
}

#[test]
fn killed_initialiser_is_rerun() -> Result<()> {
    if worker::role().is_some() {
        return open("c").init_once(|directory| {
            fs::write(directory.join("half"), "").map(|()| worker::signal_and_hang("working"))
        });
    }
    let sandbox = Sandbox::new();
    let killed = worker::spawn(&mut sandbox.worker("filler")).wait_for(&sandbox.path("working"));
    let space = sandbox.run(|| open("c"));
    let killer = std::thread::spawn(|| {
        std::thread::sleep(Duration::from_millis(100));
        killed.kill();
    });
    space.init_once(fill_clean)?;
    killer.join().unwrap();
    assert_eq!(files_beneath(&space), ["sub/whole"]);
    Ok(())
}

#[test]
fn killed_writer_leaves_no_file_and_blocks_no_other_name() -> Result<()> {
    if worker::role().is_some() {
        return open("c")
            .file_once("a", |file| file.write_all(b"half of it").map(|()| worker::signal_and_hang("working")))
            .map(drop);
    }
    let sandbox = Sandbox::new();
    let writer = worker::spawn(&mut sandbox.worker("writer")).wait_for(&sandbox.path("working"));
    let space = sandbox.run(|| open("c"));
    space.file_once("b", |_| Ok(()))?;
    assert_eq!(files_beneath(&space), ["b"]);
    writer.kill();
    assert_eq!(fs::read(space.file_once("a", |file| file.write_all(b"all"))?)?, b"all");
    assert_eq!(files_beneath(space.parent().unwrap()), ["c/a", "c/b"]);
    Ok(())
}

#[test]
fn after_an_error_or_a_panic_the_work_runs_again_from_clean() -> Result<()> {
    let sandbox = Sandbox::new();
    let space = sandbox.run(|| open("c"));
    let offline = || Err(io::Error::new(io::ErrorKind::TimedOut, "offline"));

    let error = space.init_once(|directory| fill_clean(directory).and(offline())).unwrap_err();
    assert_mentions(&error, &["offline", &space.display().to_string()]);
    assert_eq!(io::Error::from(error).kind(), io::ErrorKind::TimedOut);
    assert!(
        catch_unwind(AssertUnwindSafe(|| space.init_once(|directory| panic!("{:?}", fill_clean(directory)))))
            .is_err()
    );
    space.init_once(fill_clean)?;
    space.init_once(|_| offline())?;

    assert_mentions(
        space.file_once("f", |file| file.write_all(b"bad").and(offline())).unwrap_err(),
        &["offline"],
    );
    assert!(
        catch_unwind(AssertUnwindSafe(|| space.file_once("f", |file| panic!("{:?}", file.write(b"bad")))))
            .is_err()
    );
    assert_eq!(files_beneath(&space), ["sub/whole"]);
    space.file_once("f", |file| file.write_all(b"ok"))?;
    assert_eq!(fs::read(space.file_once("f", |_| offline())?)?, b"ok");
    assert_mentions(space.file_once("../f", |_| Ok(())).unwrap_err(), &["invalid file name"]);
    Ok(())
}

#[test]
fn the_work_runs_again_when_its_result_was_removed() -> Result<()> {
    let sandbox = Sandbox::new();
    let space = sandbox.run(|| open("c"));
    let removals: [&dyn Fn() -> Result<()>; 4] = [
        &|| Ok(fs::remove_file(space.join("sub/whole"))?),
        &|| Ok(fs::remove_dir_all(&space)?),
        &|| sandbox.run(|| scratch::delete_scratch(&lib(), "c")),
        &|| Ok(fs::write(journal_path(&sandbox, "c"), "damaged").and(fs::remove_dir_all(&space))?),
    ];
    space.init_once(fill_clean)?;
    for remove in removals {
        remove()?;
        let mut has_run = false;
        space.init_once(|directory| fill_clean(directory).map(|()| has_run = true))?;
        assert!(has_run);
    }
    Ok(())
}

#[test]
fn files_of_others_come_and_go_without_a_rerun() -> Result<()> {
    let sandbox = Sandbox::new();
    let space = sandbox.run(|| open("c"));
    let earlier = space.file_once("earlier", |_| Ok(()))?;
    space.init_once(|directory| fs::write(directory.join("made"), ""))?;
    fs::remove_file(earlier)?;
    fs::write(space.join("later"), "")?;
    fs::write(space.join("made"), "changed")?;
    space.init_once(|_| unreachable!())?;

    let empty = sandbox.run(|| open("empty"));
    empty.init_once(|_| Ok(()))?;
    empty.init_once(|_| unreachable!())
}

#[test]
fn a_call_nested_in_itself_is_an_error() -> Result<()> {
    let sandbox = Sandbox::new();
    sandbox.run(|| {
        let guard = open("c").lock()?;
        assert_eq!(open("c").lock().unwrap_err().kind(), ErrorKind::Nested);
        open("c").init_once(|_| {
            assert_eq!(open("c").init_once(|_| Ok(())).unwrap_err().kind(), ErrorKind::Nested);
            assert_eq!(scratch::delete_scratch(&lib(), "c").unwrap_err().kind(), ErrorKind::Nested);
            let nested = open("c").file_once("a", |_| Ok(open("c").file_once("a", |_| Ok(())).map(drop)?));
            assert_eq!(nested.unwrap_err().kind(), ErrorKind::Nested);
            open("c").file_once("a", |_| Ok(open("c").file_once("b", |_| Ok(())).map(drop)?))?;
            Ok(())
        })?;
        drop(guard);
        open("c").lock().map(drop)
    })
}

#[cfg(windows)]
#[test]
fn names_that_differ_in_case_share_their_directory_and_its_locks() -> Result<()> {
    let sandbox = Sandbox::new();
    sandbox.run(|| {
        let _guard = open("cache").lock()?;
        assert_eq!(open("CACHE").lock().unwrap_err().kind(), ErrorKind::Nested);
        open("cache").init_once(fill_clean)?;
        open("CACHE").init_once(|_| unreachable!())?;
        assert!(collect(everything()).is_empty());
        assert_eq!(keys(), ["cache"]);
        Ok(())
    })
}
