//! A fill that runs again removes what fills made, and nothing else.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use scratch::{ErrorKind, Result};
use test_support::{Sandbox, assert_mentions, files_beneath, logs, worker};

use crate::*;

fn append_row(directory: &Path) -> io::Result<()> {
    fs::File::options().create(true).append(true).open(directory.join("rows"))?.write_all(b"row\n")
}

fn fail_after(space: &Space, work: impl FnOnce(&Path) -> io::Result<()>) {
    space.init_once(|directory| work(directory).and(Err(io::Error::other("offline")))).unwrap_err();
}

/// The texts of the files that were set aside.
fn set_aside(sandbox: &Sandbox, space: &Space) -> Vec<String> {
    let drafts = space.with_file_name(format!(".drafts-{}", space.file_name().unwrap().display()));
    files_beneath(&drafts).iter().map(|file| sandbox.read(drafts.join(file))).collect()
}

#[test]
fn a_retry_keeps_earlier_files_later_files_and_those_of_file_once() -> Result<()> {
    let sandbox = Sandbox::new();
    let space = sandbox.run(|| open("c"));
    space.file_once("earlier", |_| Ok(()))?;
    sandbox.write(space.join("shared/old"), "");
    fail_after(&space, |directory| {
        space.file_once("download", |_| Ok(()))?;
        append_row(directory).and(append_row(&directory.join("shared")))
    });
    sandbox.write(space.join("later"), "");
    space.init_once(|directory| {
        assert_eq!(files_beneath(directory), ["download", "earlier", "later", "shared/old"]);
        append_row(directory).and(fs::write(directory.join("rows-wal"), ""))
    })?;

    space.file_once("other", |_| Ok(()))?;
    fs::remove_file(space.join("rows-wal"))?;
    space.init_once(append_row)?;
    assert_eq!(files_beneath(&space), ["download", "earlier", "later", "other", "rows", "shared/old"]);
    assert_eq!(sandbox.read(space.join("rows")), "row\n");

    // The fill had asked for this one, so its result is not whole without it.
    fs::remove_file(space.join("download"))?;
    let mut has_run = false;
    space.init_once(|_| {
        has_run = true;
        Ok(())
    })?;
    assert!(has_run);
    Ok(())
}

#[test]
fn a_space_whose_files_were_changed_stays_filled_though_others_are_gone() -> Result<()> {
    let sandbox = Sandbox::new();
    let space = sandbox.run(|| open("c"));
    let fill = |directory: &Path| append_row(directory).and(fs::write(directory.join("rows-wal"), ""));
    space.init_once(fill)?;
    fs::write(space.join("rows"), "ROW\n").and(fs::remove_file(space.join("rows-wal")))?;
    space.init_once(|_| unreachable!())?;
    fs::remove_file(space.join("rows"))?;
    space.init_once(fill)?;
    assert_eq!(files_beneath(&space), ["rows", "rows-wal"]);
    Ok(())
}

#[test]
fn a_few_lost_among_a_thousand_are_made_again_and_later_files_stay() -> Result<()> {
    let sandbox = Sandbox::new();
    let space = sandbox.run(|| open("c"));
    let fill = |root: &Path| {
        (0..1000).try_for_each(|number| {
            fs::create_dir_all(root.join("data"))?;
            fs::File::create_new(root.join(format!("data/{number}"))).map(drop)
        })
    };
    for lost in [&[][..], &[1, 502, 777], &[3]] {
        lost.iter().try_for_each(|number| fs::remove_file(space.join(format!("data/{number}"))))?;
        space.init_once(fill)?;
        sandbox.write(space.join("data/notes"), "mine");
        space.init_once(|_| unreachable!())?;
        assert_eq!(files_beneath(&space).len(), 1001);
    }
    Ok(())
}

#[test]
fn a_folder_that_later_files_keep_in_the_fills_way_is_moved_aside() -> Result<()> {
    let sandbox = Sandbox::new();
    let space = sandbox.run(|| open("c"));
    let fill = |directory: &Path| {
        fs::create_dir(directory.join("data")).and_then(|()| append_row(&directory.join("data")))
    };
    space.init_once(fill)?;
    fs::rename(space.join("data/rows"), space.join("data/notes"))?;
    assert_mentions(space.init_once(fill).unwrap_err(), &["exists"]);
    space.init_once(fill)?;
    assert_eq!(
        (files_beneath(&space), set_aside(&sandbox, &space)),
        (vec!["data/rows".into()], vec!["row\n".into()])
    );
    Ok(())
}

#[test]
fn a_retry_after_a_kill_keeps_what_file_once_wrote_since() -> Result<()> {
    if worker::role().is_some() {
        return open("c")
            .init_once(|directory| append_row(directory).map(|()| worker::signal_and_hang("working")));
    }
    let sandbox = Sandbox::new();
    let space = sandbox.run(|| open("c"));
    sandbox.write(space.join("earlier"), "");
    let filler = worker::spawn(&mut sandbox.worker("filler")).wait_for(&sandbox.path("working"));
    space.file_once("during", |_| Ok(()))?;
    filler.kill();
    space.file_once("after", |_| Ok(()))?;
    space.init_once(append_row)?;
    assert_eq!(files_beneath(&space), ["after", "during", "earlier", "rows"]);
    assert_eq!(set_aside(&sandbox, &space), ["row\n"]);
    assert_eq!(sandbox.read(space.join("rows")), "row\n");
    Ok(())
}

#[test]
fn what_appeared_since_a_failed_or_killed_fill_began_is_kept_until_the_next_one() -> Result<()> {
    if worker::role().is_some() {
        return open("c").init_once(|directory| {
            fs::create_dir(directory.join("data")).map(|()| worker::signal_and_hang("working"))
        });
    }
    let sandbox = Sandbox::new();
    let space = sandbox.run(|| open("c"));
    fail_after(&space, append_row);
    assert_eq!(set_aside(&sandbox, &space), ["row\n"]);
    worker::spawn(&mut sandbox.worker("filler")).wait_for(&sandbox.path("working")).kill();
    sandbox.write(space.join("data/history"), "inside");
    sandbox.write(space.join("notes"), "beside");
    let warnings = logs::warnings(|| space.init_once(append_row).unwrap());
    assert_mentions(warnings.concat(), &["did not finish", ".set-aside-"]);
    assert_eq!(set_aside(&sandbox, &space), ["inside", "beside"]);
    assert!(files_beneath(&space) == ["rows"] && !space.join("data").exists());
    Ok(())
}

#[cfg(unix)]
#[test]
fn behind_a_link_nothing_is_deleted() -> Result<()> {
    if worker::role().is_some() {
        return open("c")
            .init_once(|directory| append_row(directory).map(|()| worker::signal_and_hang("working")));
    }
    let sandbox = Sandbox::new();
    let space = sandbox.run(|| open("c"));
    fail_after(&space, |directory| fs::write(directory.join("notes"), "the fill's"));
    sandbox.write("folder/notes", "mine");
    sandbox.write("folder/photos/cat", "mine");
    fs::remove_dir_all(&space)?;
    std::os::unix::fs::symlink(sandbox.path("folder"), &space)?;

    // After a kill, nothing tells the fill's files from those that the owner added since.
    worker::spawn(&mut sandbox.worker("filler")).wait_for(&sandbox.path("working")).kill();
    sandbox.write("folder/new", "mine");
    fail_after(&space, append_row);
    space.init_once(append_row)?;
    let (aside, rest): (Vec<_>, Vec<_>) =
        files_beneath(&sandbox.path("folder")).into_iter().partition(|it| it.starts_with(".set-aside-"));
    assert!(aside.len() == 3 && aside.iter().any(|file| file.ends_with("/new")), "{aside:?}");
    assert_eq!(rest, ["notes", "photos/cat", "rows"]);
    assert_eq!([sandbox.read("folder/notes"), sandbox.read("folder/rows")], ["mine", "row\n"]);
    Ok(())
}

#[test]
fn whether_a_space_was_filled_survives_the_loss_of_the_bookkeeping() -> Result<()> {
    let sandbox = Sandbox::new();
    sandbox.run(|| {
        open("filled").init_once(append_row)?;
        fail_after(&open("failed"), append_row);
        Result::Ok(())
    })?;
    // As a CI cache does it: other inodes, and no empty directories.
    let restored = Sandbox::new();
    for file in files_beneath(&sandbox.path("depot/scratchspaces")) {
        let file = format!("depot/scratchspaces/{file}");
        restored.write(&file, fs::read(sandbox.path(&file))?);
    }
    restored.run(|| {
        open("filled").init_once(|_| unreachable!())?;
        open("failed").init_once(append_row)?;
        assert_eq!(restored.read(open("failed").join("rows")), "row\n");
        Ok(())
    })
}

#[test]
fn a_fill_state_of_a_later_format_is_left_to_that_release() -> Result<()> {
    let sandbox = Sandbox::new();
    let space = sandbox.run(|| open("c"));
    space.init_once(append_row)?;
    sandbox.write(journal_path(&sandbox, "c"), "format = 3\n");
    let error = space.init_once(|_| unreachable!()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Conflict);
    assert_mentions(error, &["later release"]);
    assert_eq!(
        [sandbox.read(space.join("rows")), sandbox.read(journal_path(&sandbox, "c"))],
        ["row\n", "format = 3\n"]
    );
    Ok(())
}

#[test]
fn the_loss_of_any_folder_of_a_large_fill_is_noticed() -> Result<()> {
    let sandbox = Sandbox::new();
    let space = sandbox.run(|| open("c"));
    let mut files: Vec<String> = (0..70).map(|number| format!("top-{number}")).collect();
    files.extend((0..100).map(|number| format!("big/{number}")));
    files.extend((0..70).map(|number| format!("many/{number}/deep/file")));
    files.push("small/file".to_owned());
    for lost in ["", "big", "small", "many/7", "many/69/deep", "small/file"] {
        let _ = fs::remove_file(space.join(lost));
        fs::remove_dir_all(space.join(lost)).ok();
        space.init_once(|directory| {
            files.iter().for_each(|file| drop(sandbox.write(directory.join(file), "")));
            Ok(())
        })?;
        assert_eq!(files_beneath(&space).len(), files.len(), "after losing {lost:?}");
    }
    Ok(())
}

/// Fills a space with `folders`, every other one empty, and loses those at `lost` in turn.
fn assert_each_loss_is_noticed(folders: &[PathBuf], lost: &[usize]) {
    let sandbox = Sandbox::new();
    let space = sandbox.run(|| open("c"));
    let is_filled_again = || {
        let mut has_run = false;
        let fill = |root: &Path| {
            has_run = true;
            folders.iter().try_for_each(|folder| fs::create_dir_all(root.join(folder)))?;
            folders.iter().step_by(2).try_for_each(|folder| fs::write(root.join(folder).join("file"), ""))
        };
        space.init_once(fill).unwrap();
        has_run
    };
    assert!(is_filled_again() && !is_filled_again());
    for folder in lost.iter().map(|index| &folders[*index]) {
        fs::remove_dir_all(space.join(folder)).unwrap();
        assert!(is_filled_again() && !is_filled_again(), "after losing {}", folder.display());
    }
}

#[test]
fn a_lost_folder_is_noticed_among_hundreds() {
    let folders = Vec::from_iter((0..400).map(|number| PathBuf::from(format!("{}/{number}", number % 3))));
    assert_each_loss_is_noticed(&folders, &[0, 133, 266, 399]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_lost_folder_is_noticed_where_the_names_cannot_be_listed() {
    use std::os::unix::ffi::OsStrExt;
    let not_unicode = [&b"a\xff"[..], b"b\xff", b"c"].map(|name| std::ffi::OsStr::from_bytes(name).into());
    assert_each_loss_is_noticed(&not_unicode, &[0, 1]);
    let long = PathBuf::from_iter(vec!["n".repeat(250); 12]);
    assert_each_loss_is_noticed(
        &Vec::from_iter((0..400).map(|number| long.join(number.to_string()))),
        &[399],
    );
}

#[test]
fn the_callers_own_error_comes_back_untouched() {
    #[derive(Debug, PartialEq)]
    enum Failure {
        Mine(u8),
        Scratch(ErrorKind),
    }
    impl From<scratch::Error> for Failure {
        fn from(error: scratch::Error) -> Self {
            Self::Scratch(error.kind())
        }
    }
    let sandbox = Sandbox::new();
    let space = sandbox.run(|| open("c"));
    assert_eq!(space.try_init_once(|_| Err(Failure::Mine(1))), Err(Failure::Mine(1)));
    assert_eq!(space.try_file_once("a", |_| Err(Failure::Mine(2))), Err(Failure::Mine(2)));
    assert_eq!(space.try_file_once("..", |_| Ok(())), Err(Failure::Scratch(ErrorKind::InvalidKey)));
    assert_eq!(space.try_file_once("a", |_| Ok::<(), Failure>(())), Ok(space.join("a")));
}

#[test]
fn a_chain_of_causes_shows_each_once() {
    let sandbox = Sandbox::new();
    let error = sandbox.run(|| open("c")).init_once(|_| Err(io::Error::other("offline"))).unwrap_err();
    let chain = std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source());
    assert_eq!(chain.map(ToString::to_string).collect::<String>().matches("offline").count(), 1);
    assert_mentions(&error, &["offline"]);
    assert_eq!(error.io_error().unwrap().to_string(), "offline");
}

#[cfg(target_os = "linux")]
#[test]
fn a_fill_whose_files_did_not_reach_the_disk_does_not_count() {
    use test_support::faults;
    for (count, call) in [(1, faults::SYS_fsync), (100, faults::SYS_syncfs)] {
        let sandbox = Sandbox::new();
        let space = sandbox.run(|| open("c"));
        let fill = |directory: &Path| {
            (0..count).try_for_each(|number| fs::write(directory.join(format!("{number}")), "x"))
        };
        let failing = || {
            space.init_once(|directory| fill(directory).map(|()| faults::fail_system_call(call, faults::EIO)))
        };
        assert_mentions(
            std::thread::scope(|scope| scope.spawn(failing).join()).unwrap().unwrap_err(),
            &["cannot sync"],
        );
        let mut found = None;
        space
            .init_once(|directory| {
                found = Some(files_beneath(directory));
                Ok(())
            })
            .unwrap();
        assert_eq!(found, Some(Vec::new()));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn file_once_works_in_a_space_on_another_file_system() -> Result<()> {
    let sandbox = Sandbox::new();
    let other = Sandbox::inside("/dev/shm".as_ref());
    let space = sandbox.run(|| open("c"));
    fs::remove_dir(&space)?;
    std::os::unix::fs::symlink(other.path("project"), &space)?;
    space.file_once("failed", |_| Err(io::Error::other("offline"))).unwrap_err();
    assert_eq!(fs::read(space.file_once("a", |file| file.write_all(b"all"))?)?, b"all");
    assert_eq!(files_beneath(&other.path("project")), ["Cargo.toml", "a"]);
    Ok(())
}

#[test]
fn no_damage_to_the_journal_loses_a_file_that_was_there_before() {
    for seed in test_support::seeds(if cfg!(windows) { 5 } else { 60 }) {
        let (sandbox, mut rng) = (Sandbox::new(), fastrand::Rng::with_seed(seed));
        let space = sandbox.run(|| open("c"));
        sandbox.write(space.join("mine"), "mine");
        let journal = || {
            let files = files_beneath(&sandbox.path("depot"));
            sandbox.path("depot").join(files.iter().find(|file| file.ends_with("journal")).unwrap())
        };
        // One as a kill leaves it, or as a failure does.
        let mut bytes = Vec::new();
        fail_after(&space, |directory| {
            append_row(directory).and(fs::read(journal())).map(|read| bytes = read)
        });
        let mut bytes = if rng.bool() { bytes } else { fs::read(journal()).unwrap() };
        let place = rng.usize(..bytes.len());
        match rng.u8(..3) {
            0 => bytes[place] ^= 1 << rng.u8(..8),
            1 => bytes.truncate(place),
            _ => bytes.insert(place, *rng.choice(b"\0\n/.\"9").unwrap()),
        }
        fs::write(journal(), &bytes).unwrap();
        let retried = space.init_once(append_row);
        let is_kept = space.join("mine").exists() || set_aside(&sandbox, &space).contains(&"mine".to_owned());
        assert!(is_kept, "seed {seed}: {retried:?} after {:?}", String::from_utf8_lossy(&bytes));
    }
}

#[cfg(unix)]
#[test]
fn half_a_fill_does_not_count_when_the_depot_went_in_its_middle() -> Result<()> {
    let sandbox = Sandbox::new();
    let space = sandbox.run(|| open("c"));
    let unpack = |directory: &Path, is_disturbed: bool| {
        fs::write(directory.join("first"), "")?;
        is_disturbed.then(|| fs::remove_dir_all(sandbox.path("depot"))).transpose()?;
        fs::create_dir_all(directory).and(fs::write(directory.join("second"), ""))
    };
    assert_mentions(space.init_once(|directory| unpack(directory, true)).unwrap_err(), &["removed during"]);
    space.init_once(|directory| unpack(directory, false))?;
    assert_eq!(files_beneath(&space), ["first", "second"]);
    Ok(())
}

#[cfg(unix)]
#[test]
fn in_a_chosen_directory_file_once_replaces_no_link() -> Result<()> {
    let sandbox = Sandbox::new();
    let space = Space::at(sandbox.path("own"))?;
    std::os::unix::fs::symlink(sandbox.path("unmounted/data"), space.join("data"))?;
    assert_mentions(space.file_once("data", |_| Ok(())).unwrap_err(), &["leads nowhere"]);
    assert!(space.join("data").is_symlink());
    Ok(())
}

// Wine gives the new folder the number of the old one, which NTFS does not.
#[cfg(unix)]
#[test]
fn half_a_fill_does_not_count_when_only_its_folder_went() {
    let sandbox = Sandbox::new();
    let space = sandbox.run(|| open("c"));
    let unpack = |dir: &std::path::Path, is_disturbed: bool| {
        std::fs::write(dir.join("first"), "1")?;
        if is_disturbed {
            std::fs::remove_dir_all(dir)?;
        }
        std::fs::create_dir_all(dir).and_then(|()| std::fs::write(dir.join("second"), "2"))
    };
    let error = space.init_once(|dir| unpack(dir, true)).unwrap_err();
    assert_mentions(error, &["removed during the fill"]);
    space.init_once(|dir| unpack(dir, false)).unwrap();
    assert_eq!(files_beneath(&space), ["first", "second"]);
}

#[cfg(unix)]
#[test]
fn a_fill_may_replace_its_empty_folder() {
    let sandbox = Sandbox::new();
    let (space, made) = (sandbox.run(|| open("c")), sandbox.write("made/file", "1"));
    space.init_once(|dir| std::fs::rename(made.parent().unwrap(), dir)).unwrap();
    space.init_once(|_| unreachable!("it is filled")).unwrap();
    assert_eq!(files_beneath(&space), ["file"]);
}
