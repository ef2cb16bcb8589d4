//! Read-only depots, missing permissions, missing locks and few descriptors.

use std::fs;

use scratch::{Context, get_scratch};
use test_support::{Sandbox, assert_mentions, faults, files_beneath, worker};

use crate::*;

/// Whether this is the worker, which then is not root. The test itself only runs that worker.
fn is_unprivileged_worker() -> bool {
    match worker::role() {
        Some(_) => faults::drop_root(),
        None => worker::run(&mut Sandbox::new().worker("user")),
    }
    worker::role().is_some()
}

fn fill(key: &str) {
    open(key).init_once(|directory| fs::write(directory.join("made"), "x")).unwrap();
    open(key).file_once("file", |_| Ok(())).unwrap();
}

fn assert_finished_work_returns() {
    open("filled").init_once(|_| unreachable!()).unwrap();
    open("filled").file_once("file", |_| unreachable!()).unwrap();
}

#[test]
fn on_a_read_only_depot_what_exists_opens() {
    if !is_unprivileged_worker() {
        return;
    }
    fill("filled");
    open("empty");
    fs::create_dir(open("empty").with_file_name("bookless")).unwrap();
    let depot = worker::path("depot");
    faults::set_tree_writable(&depot, false);
    Context::current().without_project().run(|| {
        assert_finished_work_returns();
        assert!(open("bookless").is_dir());
        let new = open("empty").with_file_name("new").display().to_string();
        assert_mentions(warning_of_a_stand_in("new"), &[&new, "set SCRATCH_DEPOT_PATH"]);
        assert_eq!(gc::collect(&everything()).unwrap().failed.len(), 2);
        assert_eq!(keys(), ["bookless", "empty", "filled"]);
    });
    faults::set_tree_writable(&depot, true);
}

#[test]
fn one_space_that_cannot_be_removed_does_not_stop_the_rest() {
    if !is_unprivileged_worker() {
        return;
    }
    let stuck = get_scratch(&Package::GLOBAL, "stuck").unwrap().to_path_buf();
    stuck.parent().into_iter().for_each(|namespace| faults::set_mode(namespace, 0o500));
    let locked_down = open("read-only").join("a/b");
    fs::create_dir_all(&locked_down).and(fs::write(locked_down.join("f"), "")).unwrap();
    faults::set_tree_writable(&open("read-only"), false);
    faults::set_mode(&locked_down, 0o000);

    let report = gc::collect(&everything()).unwrap();
    assert_eq!((report.removed.len(), report.failed.len(), &report.failed[0].path), (1, 1, &stuck));
    assert_mentions(&report.failed[0].error, &["stuck", "Permission denied"]);
    assert_eq!(files_beneath(&worker::path("depot/scratchspaces")), ["CACHEDIR.TAG"]);

    open("other");
    assert!(scratch::clear_all_scratchspaces().is_err());
    assert_eq!(keys(), ["stuck"]);
    stuck.parent().into_iter().for_each(|namespace| faults::set_mode(namespace, 0o700));
}

#[test]
fn a_user_that_may_not_be_looked_at_is_not_gone() {
    if !is_unprivileged_worker() {
        return;
    }
    let sandbox = Sandbox::new();
    let hidden = [("executable", sandbox.path("private/program")), ("project", sandbox.path("gone"))];
    aged(&sandbox, "c", 30, 0, &hidden);
    fs::create_dir(sandbox.path("private")).unwrap();
    faults::set_mode(&sandbox.path("private"), 0o000);
    assert!(sandbox.run(|| collect(gc::Options::new())).is_empty());
    faults::set_mode(&sandbox.path("private"), 0o700);
    assert_eq!(sandbox.run(|| collect(gc::Options::new())), ["c: orphaned"]);
}

#[test]
fn the_directories_that_we_create_are_private() {
    let sandbox = Sandbox::new();
    let space = sandbox.run(|| open("c"));
    for leaf in [space.path(), record_path(&sandbox, "c").parent().unwrap()] {
        for directory in leaf.ancestors().take_while(|directory| directory.starts_with(sandbox.path("depot")))
        {
            assert_eq!(faults::mode_of(directory), 0o700, "{}", directory.display());
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn without_locks_spaces_open_and_nothing_is_collected() {
    for errno in [faults::ENOSYS, faults::ENOLCK, faults::ENOTSUP] {
        let sandbox = Sandbox::new();
        sandbox.run(|| fill("filled"));
        let abandoned = aged(&sandbox, "abandoned", 100, 1, &[]);
        let context = sandbox.context().with_variable("SCRATCH_AUTO_GC", "1");
        let without_locks = move || {
            faults::fail_system_call(faults::SYS_flock, errno);
            context.run(|| {
                assert_finished_work_returns();
                // The temporary directory has none either.
                for error in [
                    open("empty").init_once(|_| unreachable!()).unwrap_err(),
                    open("filled").lock().unwrap_err(),
                ] {
                    assert_eq!(error.kind(), scratch::ErrorKind::LocksUnsupported);
                    assert_mentions(error, &["does not support locks"]);
                }
                let report = gc::collect(&everything().max_size(0)).unwrap();
                assert!(report.removed.is_empty());
                assert_eq!(report.failed[0].error.kind(), scratch::ErrorKind::LocksUnsupported);
                scratch::delete_scratch(&lib(), "empty").unwrap();
            });
        };
        std::thread::spawn(without_locks).join().unwrap();
        assert!(abandoned.exists());
        assert_eq!(sandbox.run(keys), ["abandoned", "filled"]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn where_nothing_can_be_synced_fills_and_saves_go_on() {
    for errno in [faults::ENOTSUP, faults::ENOTTY, faults::EINVAL] {
        let sandbox = Sandbox::new();
        let context = sandbox.context();
        let without_syncs = move || {
            faults::fail_system_call(faults::SYS_fsync, errno);
            faults::fail_system_call(faults::SYS_syncfs, errno);
            context.run(|| {
                let space = open("c");
                let fill = |root: &std::path::Path| {
                    (0..40).try_for_each(|n| fs::write(root.join(n.to_string()), ""))
                };
                space.init_once(fill).unwrap();
                space.init_once(|_| unreachable!()).unwrap();
                assert!(space.file_once("file", |_| Ok(())).unwrap().is_file());
                scratch::set_preference(&lib(), scratch::Scope::Depot, "threads", 4).unwrap();
            });
        };
        std::thread::spawn(without_syncs).join().unwrap();
        assert_eq!(sandbox.read("depot/preferences/my_lib.toml"), "threads = 4\n");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn lock_files_are_open_for_reading_and_writing_as_nfs_needs() {
    use std::os::unix::fs::MetadataExt;
    let sandbox = Sandbox::new();
    let _guard = sandbox.run(|| open("c").lock()).unwrap();
    let descriptors = fs::read_dir("/proc/self/fd").unwrap().flatten().map(|entry| entry.path());
    let ours = descriptors.filter(|link| {
        fs::read_link(link).is_ok_and(|file| file.starts_with(sandbox.path("")) && file.is_file())
    });
    // The mode of such a link is the descriptor's access.
    assert_eq!(
        ours.map(|link| link.symlink_metadata().unwrap().mode() & 0o600).collect::<Vec<_>>(),
        [0o600; 2]
    );
}

#[test]
fn ten_thousand_spaces_need_only_a_few_descriptors() {
    if worker::role().is_none() {
        return worker::run(&mut Sandbox::new().worker("user"));
    }
    faults::limit_open_files(16);
    for number in 0..10_000 {
        open(&number.to_string());
    }
    let handles: Vec<Space> = (0..100).map(|_| open("0")).collect();
    for _ in 0..100 {
        Context::temporary().unwrap().run(|| get_scratch!("literal")).unwrap();
    }
    // Bookkeeping fails silently, so the records are the proof that descriptors did not run out.
    let spaces = gc::list().unwrap();
    assert_eq!(spaces.iter().filter(|space| space.last_used.is_some()).count(), 10_000);
    assert_eq!(collect(everything()).len(), 9_999);
    assert!(handles[0].is_dir());
}

#[cfg(unix)]
#[test]
fn a_lock_that_would_keep_nobody_out_of_a_writable_space_is_refused() {
    use test_support::{faults, worker};
    if worker::role().is_none() {
        return worker::run(&mut Sandbox::new().worker("user"));
    }
    let chosen = worker::path("chosen");
    let space = scratch::Space::at(&chosen).unwrap();
    faults::drop_root_but_for(&[]);
    let books = chosen.join(".scratch-v1");
    faults::set_mode(&books, 0);
    let kinds = [space.lock().unwrap_err().kind(), space.try_lock().unwrap_err().kind()];
    assert_eq!(kinds, [scratch::ErrorKind::ReadOnly; 2]);
    faults::set_mode(&chosen, 0o500);
    assert!(space.lock().is_ok());
    [&chosen, &books].into_iter().for_each(|path| faults::set_mode(path, 0o700));
    assert_eq!(std::fs::read_dir(&chosen).unwrap().count(), 1);
}
