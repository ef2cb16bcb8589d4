use scratch::gc::Options;
use scratch::get_scratch;
use test_support::{Sandbox, files_beneath, worker};

use crate::*;

#[test]
fn a_space_unused_for_90_days_goes_and_a_dry_run_only_says_so() {
    let sandbox = Sandbox::new();
    let old = aged(&sandbox, "old", 91, 100, &[]);
    aged(&sandbox, "recent", 89, 100, &[]);
    sandbox.run(|| {
        let files = files_beneath(&sandbox.path(""));
        let report = gc::collect(&Options::new().dry_run(true)).unwrap();
        let item = gc::Item::Space { package: Some("my_lib".into()), uuid: lib().uuid(), key: "old".into() };
        assert_eq!((&report.removed[0].item, &report.removed[0].path, report.bytes()), (&item, &old, 100));
        assert_eq!(files_beneath(&sandbox.path("")), files);

        let mut steps = Vec::new();
        let report =
            gc::collect_with_progress(&Options::new(), |step| steps.push((step.done, step.total))).unwrap();
        assert_eq!(
            (report.removed[0].reason, report.bytes(), steps),
            (gc::Reason::Unused, 100, vec![(1, 1)])
        );
        assert_eq!(collect(everything()), ["recent: unused"]);
    });
    assert_eq!(files_beneath(&sandbox.path("depot")), ["scratchspaces/CACHEDIR.TAG"]);
}

#[test]
fn a_space_is_orphaned_only_when_its_users_are_known_to_be_gone() {
    let sandbox = Sandbox::new();
    let project = |name: &str, lock: Option<&str>| {
        lock.map(|lock| sandbox.write(format!("{name}/Cargo.lock"), lock));
        ("project", sandbox.write(format!("{name}/Cargo.toml"), ""))
    };
    let (no_program, no_project) =
        (("executable", sandbox.path("gone")), ("project", sandbox.path("gone/Cargo.toml")));
    for (key, days, changes) in [
        ("all-gone", 8, vec![no_program.clone(), no_project.clone()]),
        ("dropped", 8, vec![no_program.clone(), project("a", Some("[[package]]\nname = 'other'\n"))]),
        ("too-recent", 6, vec![no_program.clone(), no_project.clone()]),
        ("installed", 8, vec![no_project.clone()]),
        ("cleaned", 8, vec![no_program.clone(), project("b", Some("[[package]]\nname = 'my-lib'\n"))]),
        ("unlocked", 8, vec![no_program.clone(), project("c", None)]),
        ("mid-merge", 8, vec![no_program.clone(), project("d", Some("<<<<<<< HEAD"))]),
        ("elsewhere", 8, vec![no_program.clone(), no_project.clone(), ("host", "another-host".into())]),
        ("shared", 8, vec![no_program.clone(), no_project.clone()]),
    ] {
        aged(&sandbox, key, days, 0, &changes);
    }
    let mut shared = record(&sandbox, "shared");
    shared["user"].as_array_mut().unwrap().push(record(&sandbox, "installed")["user"][0].clone());
    sandbox.write(record_path(&sandbox, "shared"), shared.to_string());
    assert_eq!(sandbox.run(|| collect(Options::new())), ["all-gone: orphaned", "dropped: orphaned"]);
}

#[test]
fn the_least_recently_used_go_until_the_size_is_met() {
    let sandbox = Sandbox::new();
    for (key, days) in [("ancient", 100), ("a", 3), ("b", 5), ("c", 1), ("d", 4), ("held", 6)] {
        aged(&sandbox, key, days, 100, &[]);
    }
    sandbox.context().with_variable("SCRATCH_TRACK_ACCESS", "0").run(|| {
        let _held = open("held");
        assert_eq!(
            collect(Options::new().max_size(300)),
            ["ancient: unused", "b: over size", "d: over size"]
        );
        assert!(collect(Options::new().max_size(300)).is_empty());
    });
}

#[test]
fn a_long_running_process_protects_its_own_space_and_no_other() {
    if worker::role().is_some() {
        drop(get_scratch!("literal", namespace = lib()).unwrap());
        drop(open("dropped"));
        let _held = open("held");
        worker::signal_and_hang("running");
    }
    let sandbox = Sandbox::new();
    let holder = worker::spawn(&mut sandbox.worker("holder")).wait_for(&sandbox.path("running"));
    assert_eq!(sandbox.run(|| collect(everything())), ["dropped: unused"]);
    holder.kill();
    assert_eq!(sandbox.run(|| collect(everything())), ["held: unused", "literal: unused"]);
}

#[test]
fn a_space_that_is_used_after_the_plan_was_made_stays() {
    let sandbox = Sandbox::new();
    aged(&sandbox, "first", 200, 0, &[]);
    aged(&sandbox, "second", 100, 0, &[]);
    sandbox.run(|| {
        assert_eq!(
            gc::collect_with_progress(&Options::new(), |_| drop(open("second"))).unwrap().removed.len(),
            1
        );
        assert_eq!(keys(), ["second"]);
    });
}

#[test]
fn a_damaged_or_missing_record_restarts_the_clock_and_stops_nothing() {
    let sandbox = Sandbox::new();
    let damages: [&[u8]; 5] =
        [b"", b"\0\xFF", b"format = 1\nsince = -5", b"format = 1\nsince = 1\nuser = [1]", b"format = 1\nsin"];
    for (number, damage) in damages.iter().enumerate() {
        aged(&sandbox, &format!("k{number}"), 100, 1, &[]);
        sandbox.write(record_path(&sandbox, &format!("k{number}")), damage);
    }
    aged(&sandbox, "missing", 100, 1, &[]);
    std::fs::remove_dir_all(record_path(&sandbox, "missing").parent().unwrap()).unwrap();
    aged(&sandbox, "sound", 100, 1, &[]);
    sandbox.run(|| {
        open("k0");
        assert_eq!(collect(Options::new()), ["sound: unused"]);
        assert!(collect(Options::new().orphaned_for(Duration::ZERO)).is_empty());
        assert_eq!(collect(everything()).len(), 6);
    });
}

#[test]
fn a_record_from_the_future_deletes_nothing_and_is_not_set_back() {
    let sandbox = Sandbox::new();
    aged(&sandbox, "c", -400, 100, &[]);
    let before = record(&sandbox, "c");
    sandbox.run(|| {
        open("c");
        assert!(collect(everything().max_size(0)).is_empty());
    });
    assert_eq!(record(&sandbox, "c"), before);
}

#[test]
fn a_killed_removal_is_finished_by_the_next_collection() {
    if worker::role().is_some() {
        return drop(collect(everything()));
    }
    let sandbox = Sandbox::new();
    // The kill has to land between the rename and the last unlink, which may take a few tries.
    let was_interrupted = (0..20).any(|_| {
        let space = aged(&sandbox, "big", 1, 1, &[]);
        (0..1500).for_each(|number| std::fs::write(space.join(number.to_string()), "").unwrap());
        let mut remover = worker::spawn(&mut sandbox.worker("remover"));
        while space.exists() && remover.is_running() {}
        remover.kill();
        assert!(!space.exists());
        sandbox.run(|| collect(Options::new())) == ["interrupted"]
    });
    assert!(was_interrupted);
    assert_eq!(files_beneath(&sandbox.path("depot")), ["scratchspaces/CACHEDIR.TAG"]);
}
