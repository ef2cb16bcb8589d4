//! A space that was returned is really held.

use test_support::Sandbox;
#[cfg(unix)]
use test_support::{assert_mentions, faults, worker};

use crate::*;

#[cfg(unix)]
#[test]
fn without_a_descriptor_for_the_lease_the_space_is_not_used() {
    if worker::role().is_none() {
        return worker::run(&mut Sandbox::new().worker("user"));
    }
    faults::limit_open_files(32);
    let mut spaces = Vec::new();
    let warnings =
        test_support::logs::warnings(|| spaces.extend((0..40).map(|number| open(&number.to_string()))));
    faults::limit_open_files(256);
    assert_mentions(warnings.concat(), &["cannot hold", "Too many open files"]);
    collect(everything());
    collect(everything());
    assert!(keys().len() > 16 && spaces.iter().all(|space| space.is_dir()));
}

#[cfg(unix)]
#[test]
fn after_a_fork_either_process_holds_the_space_alone() {
    if let Some(role) = worker::role() {
        let space = open("c");
        let is_child = faults::fork();
        if is_child == (role == "child") {
            test_support::wait_until(|| worker::path("dropped").exists());
            worker::signal_and_hang("holding");
        }
        drop(space);
        std::fs::write(worker::path("dropped"), "").unwrap();
        worker::signal_and_hang("idle");
    }
    for holder in ["child", "parent"] {
        let sandbox = Sandbox::new();
        let _parent = worker::spawn(&mut sandbox.worker(holder)).wait_for(&sandbox.path("holding"));
        assert!(sandbox.run(|| collect(everything())).is_empty(), "held by the {holder}");
        std::fs::remove_file(sandbox.path("holding")).unwrap();
        test_support::wait_until(|| sandbox.run(|| collect(everything())) == ["c: unused"]);
    }
}

#[cfg(unix)]
#[test]
fn literal_keys_in_many_directories_need_few_descriptors() {
    if worker::role().is_none() {
        return worker::run(&mut Sandbox::new().worker("user"));
    }
    let literal = || scratch::get_scratch!("literal").unwrap().to_path_buf();
    let usual = scratch::Context::current().with_variable("SCRATCH_AUTO_GC", "0").run(literal);
    faults::limit_open_files(64);
    for job in 0..300 {
        let directory = worker::path(&format!("job-{job}"));
        let space = scratch::with_scratch_directory(&directory, literal);
        assert!(
            scratch::with_scratch_directory(&directory, || collect(everything())).is_empty()
                && space.is_dir()
        );
    }
    assert!(collect(everything()).is_empty() && usual.is_dir());
}

#[test]
fn a_use_counts_with_tracking_off_and_names_nobody() {
    let sandbox = Sandbox::new();
    let untracked = sandbox.context().with_variable("SCRATCH_TRACK_ACCESS", "0");
    let gone = [("executable", sandbox.path("gone")), ("project", sandbox.path("gone"))];
    aged(&sandbox, "c", 91, 1, &gone);
    let users = record(&sandbox, "c")["user"].clone();
    untracked.run(|| open("c"));
    assert!(untracked.run(|| collect(gc::Options::new().orphaned_for(Duration::ZERO))).is_empty());
    assert_eq!(record(&sandbox, "c")["user"], users);
}

#[cfg(unix)]
#[test]
fn a_space_stays_held_when_a_cleaner_deletes_its_lease() {
    if worker::role().is_some() {
        let _space = open("c");
        worker::signal_and_hang("holding");
    }
    let sandbox = Sandbox::new();
    let daemon = worker::spawn(&mut sandbox.worker("daemon")).wait_for(&sandbox.path("holding"));
    std::fs::remove_file(record_path(&sandbox, "c").with_file_name("lease")).unwrap();
    let listed = sandbox.run(gc::list).unwrap().remove(0);
    assert!(listed.in_use && listed.remove_unless_in_use().is_err());
    assert!(sandbox.run(|| collect(everything().max_size(0))).is_empty());
    daemon.kill();
    assert_eq!(sandbox.run(|| collect(everything())), ["c: unused"]);
}

#[cfg(unix)]
#[test]
fn among_many_held_spaces_the_next_call_takes_a_deleted_lease_again() {
    let sandbox = Sandbox::new();
    sandbox.run(|| {
        let _others = Vec::from_iter((0..20).map(|number| open(&number.to_string())));
        let literal = || scratch::get_scratch!("c", namespace = lib()).unwrap();
        literal();
        std::fs::remove_file(record_path(&sandbox, "c").with_file_name("lease")).unwrap();
        literal();
        assert!(collect(everything()).is_empty());
    });
}

#[cfg(target_os = "linux")]
#[test]
fn a_lock_whose_file_has_gone_stale_is_asked_for_again() {
    if worker::role().is_some() {
        let space = open("c");
        space.init_once(|_| Ok(())).unwrap();
        return drop((space.lock().unwrap(), space.file_once("file", |_| Ok(())).unwrap()));
    }
    // Every other attempt fails, as on NFS after the holder has removed the file.
    let source = "#include <errno.h>\n#include <unistd.h>\n#include <sys/file.h>\n#include <sys/syscall.h>\n\
        int flock(int file, int how) { static int calls; if (how != LOCK_UN && ++calls % 2) { errno = ESTALE; return -1; }\n\
        return syscall(SYS_flock, file, how); }";
    let sandbox = Sandbox::new();
    test_support::stdout_of(
        sandbox
            .command("cc")
            .args(["-shared", "-fPIC", "-o", "stale.so"])
            .arg(sandbox.write("stale.c", source)),
    );
    worker::run(sandbox.worker("user").env("LD_PRELOAD", sandbox.path("stale.so")));
    assert!(sandbox.run(|| open("c")).join("file").exists());
}
