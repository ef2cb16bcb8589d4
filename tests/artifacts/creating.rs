//! Creating, freezing, verifying and removing.

use std::fs;
use std::io;

use scratch::artifacts::*;
use scratch::{ErrorKind, get_scratch};
use test_support::{Sandbox, assert_mentions, files_beneath, logs};

use crate::samples::*;

#[test]
fn artifact_lands_under_its_hash_with_read_only_files() {
    let sandbox = Sandbox::new();
    sandbox.run(|| {
        let path = sandbox.path(format!("depot/artifacts/{HELLO}"));
        assert_eq!(
            (artifact_path(&hello()).unwrap(), artifact_exists(&hello()).unwrap()),
            (path.clone(), false)
        );
        create("Hello, world!");
        assert!(artifact_exists(&hello()).unwrap());
        assert!(path.join("foo").metadata().unwrap().permissions().readonly());
    });
    assert_eq!(stored(&sandbox), [HELLO]);
}

#[test]
fn failed_or_panicking_creator_leaves_nothing() {
    let sandbox = Sandbox::new();
    let failing =
        |dir: &std::path::Path| fs::write(dir.join("half"), "").and(Err(io::Error::other("out of ink")));
    assert_mentions(sandbox.run(|| create_artifact(failing)).unwrap_err(), &["out of ink"]);
    let panicking =
        std::panic::AssertUnwindSafe(|| sandbox.run(|| create_artifact(|_| panic!("on purpose"))));
    assert!(std::panic::catch_unwind(panicking).is_err());
    assert_eq!(files_beneath(&sandbox.path("depot")), [""; 0]);
    assert_eq!(stored(&sandbox), [""; 0]);
}

#[test]
fn what_the_hash_does_not_cover_is_dropped() {
    let sandbox = Sandbox::new();
    let warnings = logs::warnings(|| {
        let fill = |dir: &std::path::Path| {
            fs::create_dir_all(dir.join("empty/within"))?;
            fs::create_dir_all(dir.join("clone/.git"))?;
            fs::write(dir.join("clone/.git/config"), "secret")?;
            fs::write(dir.join("foo"), "Hello, world!")
        };
        assert_eq!(sandbox.run(|| create_artifact(fill)).unwrap(), hello());
    });
    assert_eq!(fs::read_dir(sandbox.path(format!("depot/artifacts/{HELLO}"))).unwrap().count(), 1);
    assert_mentions(warnings.concat(), &[".git", "left out"]);
}

#[test]
fn frozen_space_stays_writable_and_apart() {
    let sandbox = Sandbox::new();
    sandbox.run(|| {
        let space = get_scratch!("cooked").unwrap();
        space.init_once(|dir| fs::write(dir.join("foo"), "Hello, world!")).unwrap();
        sandbox.write(space.join(".entries-v1/0123"), "a cached token");
        sandbox.write(space.join(".set-aside-0123/notes"), "somebody's own");
        let _own_lock = space.lock().unwrap();
        assert_eq!(freeze_space(&space).unwrap(), hello());
        fs::write(space.join("foo"), "changed").unwrap();
        verify_artifact(&hello()).unwrap();
    });
}

#[test]
fn half_filled_space_is_not_frozen() {
    let sandbox = Sandbox::new();
    let error = sandbox.run(|| {
        let space = get_scratch!("cooked").unwrap();
        space
            .init_once(|dir| fs::write(dir.join("half"), "").and(Err(io::Error::other("stop"))))
            .unwrap_err();
        freeze_space(&space).unwrap_err()
    });
    assert_mentions(error, &["cooked", "did not finish"]);
    assert_eq!(stored(&sandbox), [""; 0]);
}

#[test]
fn freezing_waits_for_a_running_initialiser() {
    let sandbox = Sandbox::new();
    let space = sandbox.run(|| get_scratch!("cooked")).unwrap();
    let (started, has_started) = std::sync::mpsc::channel();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            space.init_once(|dir| {
                started.send(()).unwrap();
                std::thread::sleep(std::time::Duration::from_millis(100));
                fs::write(dir.join("foo"), "Hello, world!")
            })
        });
        has_started.recv().unwrap();
        assert_eq!(sandbox.run(|| freeze_space(&space)).unwrap(), hello());
    });
}

#[test]
fn verifying_finds_damage_and_creating_again_repairs_it() {
    let sandbox = Sandbox::new();
    sandbox.run(|| {
        assert_eq!(verify_artifact(&hello()).unwrap_err().kind(), ErrorKind::NotFound);
        let path = artifact_path(&create("Hello, world!")).unwrap();
        fs::rename(path.join("foo"), path.join("bar")).unwrap();
        let error = verify_artifact(&hello()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Mismatch);
        assert_mentions(error, &[HELLO, &tree_hash(&path).unwrap().to_string()]);

        create("Hello, world!");
        verify_artifact(&hello()).unwrap();
    });
    assert_eq!(stored(&sandbox), [HELLO]);
}

#[test]
fn removal_touches_only_the_first_depot() {
    let (sandbox, shared) = (Sandbox::new(), Sandbox::new());
    shared.run(|| create("Hello, world!"));
    sandbox.context().with_read_only_depot(shared.path("depot")).run(|| {
        create("Hello, world!");
        remove_artifact(&hello()).unwrap();
        remove_artifact(&hello()).unwrap();
        assert!(artifact_path(&hello()).unwrap().starts_with(shared.path("depot")));
    });
    assert_eq!((stored(&sandbox).len(), stored(&shared).len()), (0, 1));
}

#[test]
fn stranger_under_an_artifacts_name_is_left_alone() {
    let sandbox = Sandbox::new();
    let stranger = sandbox.write(format!("depot/artifacts/{HELLO}"), "mine");
    let error =
        sandbox.run(|| create_artifact(|dir| fs::write(dir.join("foo"), "Hello, world!"))).unwrap_err();
    assert_mentions(error, &[HELLO, "move it away"]);
    sandbox.run(|| remove_artifact(&hello())).unwrap();
    assert_eq!(sandbox.read(stranger), "mine");
}

#[test]
fn missing_directory_is_named() {
    let sandbox = Sandbox::new();
    assert_mentions(sandbox.run(|| create_artifact_from(sandbox.path("absent"))).unwrap_err(), &["absent"]);
}

#[cfg(unix)]
mod unix {
    use std::os::unix::fs::symlink;

    use test_support::faults::{mode_of, set_mode};

    use super::*;

    #[test]
    fn sealing_reaches_nothing_outside_through_links() {
        let sandbox = Sandbox::new();
        let outside = sandbox.write("outside", "original");
        set_mode(&outside, 0o640);
        sandbox.run(|| {
            let fill = |dir: &std::path::Path| {
                symlink(&outside, dir.join("soft"))?;
                fs::hard_link(&outside, dir.join("hard"))
            };
            let hash = create_artifact(fill).unwrap();
            assert_eq!(mode_of(&outside), 0o640);
            fs::write(&outside, "edited").unwrap();
            verify_artifact(&hash).unwrap();
        });
    }

    #[test]
    fn modes_are_the_same_whatever_the_creator_chose() {
        let sandbox = Sandbox::new();
        let fill = |dir: &std::path::Path| {
            fs::create_dir(dir.join("bin"))?;
            for (name, mode) in [("bin/tool", 0o4700), ("data", 0o666)] {
                fs::write(dir.join(name), "")?;
                set_mode(&dir.join(name), mode);
            }
            set_mode(&dir.join("bin"), 0o500);
            Ok(())
        };
        let path = sandbox.run(|| artifact_path(&create_artifact(fill)?)).unwrap();
        assert_eq!(
            ["", "bin", "bin/tool", "data"].map(|name| mode_of(&path.join(name))),
            [0o755, 0o755, 0o555, 0o444]
        );
    }

    #[test]
    fn socket_is_refused_by_name() {
        let sandbox = Sandbox::new();
        std::os::unix::net::UnixListener::bind(sandbox.path("project/control")).unwrap();
        let error = sandbox.run(|| create_artifact_from(sandbox.path("project"))).unwrap_err();
        assert_mentions(error, &["control", "pipe, socket or device"]);
    }
}
