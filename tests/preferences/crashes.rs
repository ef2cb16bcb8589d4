use std::io::Write;
use std::time::Duration;

use scratch::{Scope, modify_preferences};
use test_support::{MANIFEST, Sandbox, files_beneath, worker};
#[cfg(unix)]
use test_support::{assert_mentions, faults};

use crate::*;

#[test]
fn a_kill_at_any_moment_leaves_a_whole_file_and_loses_no_finished_save() {
    if worker::role().is_some() {
        let mut confirmed = std::fs::File::options().append(true).open(worker::path("confirmed")).unwrap();
        std::fs::write(worker::path("started"), "").unwrap();
        for _ in 0..100_000 {
            modify_preferences(&lib(), Scope::Project, |prefs| {
                let count = prefs.get_or("count", 0usize)? + 1;
                prefs.set("count", count).and(prefs.set("padding", "x".repeat(count % 50 * 100)))
            })
            .unwrap();
            confirmed.write_all(b".").unwrap();
        }
        return;
    }
    let sandbox = Sandbox::new();
    let mut rng = fastrand::Rng::with_seed(1);
    let mut count = 0;
    // Starting a process is slow on Windows.
    for round in 0..if cfg!(windows) { 30 } else { 300 } {
        sandbox.write("confirmed", "");
        let writer = worker::spawn(&mut sandbox.worker("writer")).wait_for(&sandbox.path("started"));
        // However slow the disk, some kills come after a finished save.
        test_support::wait_until(|| round % 10 != 0 || !sandbox.read("confirmed").is_empty());
        std::thread::sleep(Duration::from_micros(rng.u64(0..8000)));
        writer.kill();
        std::fs::remove_file(sandbox.path("started")).unwrap();

        let prefs = sandbox.run(load).unwrap();
        let confirmed = count + sandbox.read("confirmed").len();
        count = prefs.get_or("count", 0).unwrap();
        assert!(
            count == confirmed || count == confirmed + 1,
            "{confirmed} were confirmed, {count} are there"
        );
        assert_eq!(prefs.get_or("padding", String::new()).unwrap().len(), count % 50 * 100);
        assert!(sandbox.read(PROJECT_FILE).starts_with(MANIFEST));
        assert!(files_beneath(&sandbox.path("project")).len() <= 3);
    }
    assert!(count > 0);
    sandbox.run(|| increment(Scope::Project)).unwrap();
    assert_eq!(files_beneath(&sandbox.path("project")), ["Cargo.toml"]);
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_half_way_leaves_the_old_file() {
    if worker::role().is_none() {
        return worker::run(&mut Sandbox::new().worker("writer"));
    }
    increment(Scope::Project).unwrap();
    faults::limit_file_size(Some(4096));
    assert_mentions(set(Scope::Project, "big", "x".repeat(8192)).unwrap_err(), &["Cargo.toml", "too large"]);
    assert_eq!(files_beneath(&worker::path("project")), ["Cargo.toml"]);
    increment(Scope::Project).unwrap();
    assert_eq!(loaded(), table("count = 2"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_save_that_cannot_reach_the_disk_or_lock_fails_and_changes_nothing() {
    let sandbox = Sandbox::new();
    for (call, errno, expected) in [
        (faults::SYS_fsync, faults::ENOSPC, "No space left"),
        (faults::SYS_flock, faults::ENOLCK, "does not support locks"),
    ] {
        let context = sandbox.context();
        let attempt = std::thread::spawn(move || {
            faults::fail_system_call(call, errno);
            context.run(|| (increment(Scope::Project), load()))
        });
        let (saved, loaded) = attempt.join().unwrap();
        assert_mentions(saved.unwrap_err(), &["Cargo.toml", expected]);
        assert!(loaded.unwrap().is_empty());
        assert_eq!(sandbox.read(PROJECT_FILE), MANIFEST);
    }
    sandbox.run(|| increment(Scope::Project)).unwrap();
    assert_eq!(files_beneath(&sandbox.path("project")), ["Cargo.toml"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_save_onto_a_file_that_is_mounted_alone_says_to_mount_its_directory() {
    let sandbox = Sandbox::new();
    let context = sandbox.context();
    let attempt = std::thread::spawn(move || {
        faults::fail_renames_as_busy();
        context.run(|| increment(Scope::Project))
    });
    assert_mentions(attempt.join().unwrap().unwrap_err(), &["Cargo.toml", "mount its directory"]);
    assert_eq!(sandbox.read(PROJECT_FILE), MANIFEST);
}
