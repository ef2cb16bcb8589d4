use scratch::{ErrorKind, Package, Scope, modify_preferences};
use test_support::{MANIFEST, Sandbox, assert_mentions, files_beneath, logs, worker};

use crate::*;

#[test]
fn eight_processes_that_add_200_each_reach_1600() {
    if worker::role().is_some() {
        return (0..200).for_each(|_| increment(Scope::Project).unwrap());
    }
    let sandbox = Sandbox::new();
    let table = "\n[package.metadata.preferences.my_lib]\n__inherit__ = false\nunknown = 'kept'\ncount = 0 # so far\n";
    sandbox.append(PROJECT_FILE, table);
    // Each has a depot of its own, so only the project can keep them apart.
    let start = |number| {
        worker::spawn(
            sandbox.worker("adder").env("SCRATCH_DEPOT_PATH", sandbox.path(format!("depot{number}"))),
        )
    };
    let mut workers: Vec<_> = (0..8).map(start).collect();

    let mut last_seen = 0;
    while workers.iter_mut().any(worker::Worker::is_running) {
        let seen = sandbox.run(load).unwrap().get("count").unwrap().expect("a reader saw half a file");
        assert!(last_seen <= seen);
        last_seen = seen;
    }
    workers.into_iter().for_each(worker::Worker::finish);
    assert_eq!(sandbox.read(PROJECT_FILE), format!("{MANIFEST}{}", table.replace("= 0", "= 1600")));
    assert_eq!(files_beneath(&sandbox.path("")), [PROJECT_FILE]);
}

#[test]
fn threads_and_packages_that_share_a_file_lose_no_update() {
    let sandbox = Sandbox::new();
    let context = sandbox.context();
    let other = Package::named("other").unwrap();
    std::thread::scope(|threads| {
        for thread in 0..6 {
            let context = &context;
            threads.spawn(move || {
                for round in 0..20 {
                    context.run(|| increment(Scope::Depot)).unwrap();
                    context
                        .run(|| {
                            scratch::set_preference(&other, Scope::Local, format!("k{thread}-{round}"), 1)
                        })
                        .unwrap();
                    context.run(|| set(Scope::Local, &format!("k{thread}"), round)).unwrap();
                }
            });
        }
    });
    assert_eq!(context.run(loaded), table("count = 120\nk0=19\nk1=19\nk2=19\nk3=19\nk4=19\nk5=19"));
    assert_eq!(context.run(|| scratch::load_preferences(&other)).unwrap().len(), 120);
}

#[test]
fn a_write_inside_a_modify_of_the_same_file_is_an_error() {
    let sandbox = Sandbox::new();
    let other_name = sandbox.context().with_project(sandbox.path("project/../project"));
    sandbox.run(|| {
        modify_preferences(&lib(), Scope::Project, |prefs| {
            let error = increment(Scope::Project).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Nested);
            assert_mentions(error, &["Cargo.toml", "nested"]);
            let other = Package::named("other")?;
            let error =
                other_name.run(|| scratch::set_preference(&other, Scope::Project, "a", 1)).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Nested);
            increment(Scope::Local)?;
            prefs.set("seen", load()?.len())
        })
        .unwrap();
        assert_eq!(loaded(), table("count = 1\nseen = 1"));
    });
}

#[test]
fn waiting_for_a_lock_is_logged_and_ends() {
    if worker::role().is_some() {
        return modify_preferences(&lib(), Scope::Project, |_| worker::signal_and_hang("locked")).unwrap();
    }
    let sandbox = Sandbox::new();
    let holder = worker::spawn(&mut sandbox.worker("holder")).wait_for(&sandbox.path("locked"));
    let notes = logs::notes(|| {
        let error = sandbox
            .context()
            .with_variable("SCRATCH_LOCK_TIMEOUT", "0.3")
            .run(|| increment(Scope::Project))
            .unwrap_err();
        assert_eq!(error.kind(), ErrorKind::LockTimeout);
        assert_mentions(error, &["300ms", "Cargo.toml", "SCRATCH_LOCK_TIMEOUT"]);
    });
    assert_mentions(notes.concat(), &["waiting", "Cargo.toml"]);
    assert_eq!(sandbox.run(loaded), table(""));
    holder.kill();
    sandbox.run(|| increment(Scope::Project)).unwrap();
    assert_eq!(files_beneath(&sandbox.path("project")), ["Cargo.toml"]);
}
