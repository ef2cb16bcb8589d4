//! Several processes at once, kills, and a system that refuses.

use std::fs;

use scratch::artifacts::*;
use test_support::{Sandbox, worker};

use crate::collection::collect_now;
use crate::samples::*;

fn large(sandbox: &Sandbox) -> TreeHash {
    let (hash, archive) =
        published(|dir| (0..4).try_for_each(|n| fs::write(dir.join(n.to_string()), noise(100_000))));
    bind_file(sandbox, "data", &hash, &archive);
    hash
}

fn install_as_worker(progress: impl FnMut(Progress<'_>)) -> scratch::Result<std::path::PathBuf> {
    ensure_artifact_installed_with("data", worker::path(TOML), &InstallOptions::new(), progress)
}

#[test]
fn of_concurrent_installers_one_downloads_and_all_see_the_whole() {
    if let Some(role) = worker::role() {
        let path =
            install_as_worker(|_| fs::write(worker::path(&format!("downloaders/{role}")), "").unwrap())
                .unwrap();
        assert!(path.ends_with(tree_hash(&path).unwrap().to_string()));
        return;
    }
    let sandbox = Sandbox::new();
    let hash = large(&sandbox);
    fs::create_dir(sandbox.path("downloaders")).unwrap();
    let workers: Vec<_> = (0..6).map(|role| worker::spawn(&mut sandbox.worker(&role.to_string()))).collect();
    workers.into_iter().for_each(worker::Worker::finish);
    assert_eq!(fs::read_dir(sandbox.path("downloaders")).unwrap().count(), 1);
    assert_eq!(stored(&sandbox), [hash.to_string()]);
}

#[test]
fn concurrent_creators_and_binders_lose_nothing() {
    if let Some(role) = worker::role() {
        for round in 0..5 {
            let hash = create(&round.to_string());
            verify_artifact(&hash).unwrap();
            bind_artifact(worker::path(TOML), format!("{role}-{round}"), &hash, &BindOptions::new()).unwrap();
        }
        return;
    }
    let sandbox = Sandbox::new();
    let workers = ["a", "b", "c", "d"].map(|role| worker::spawn(&mut sandbox.worker(role)));
    workers.into_iter().for_each(worker::Worker::finish);
    assert_eq!((stored(&sandbox).len(), list_bindings(sandbox.path(TOML)).unwrap().len()), (5, 20));
}

#[test]
fn kill_while_unpacking_leaves_no_artifact_and_the_next_installer_clears_up() {
    if worker::role().is_some() {
        let hang_midway = |step: Progress<'_>| {
            if step.stage == Stage::Unpacking && step.done > 200_000 {
                worker::signal_and_hang("midway");
            }
        };
        install_as_worker(hang_midway).unwrap();
        return;
    }
    let sandbox = Sandbox::new();
    let hash = large(&sandbox);
    let installer = worker::spawn(&mut sandbox.worker("installer")).wait_for(&sandbox.path("midway"));
    collect_now(&sandbox);
    let [staging] = &stored(&sandbox)[..] else { panic!("{:?}", stored(&sandbox)) };
    assert!(sandbox.path(format!("depot/artifacts/{staging}/tree/0")).exists());
    installer.kill();

    assert!(!sandbox.run(|| artifact_exists(&hash)).unwrap());
    assert_eq!(tree_hash(install(&sandbox, "data").unwrap()).unwrap(), hash);
    assert_eq!(stored(&sandbox), [hash.to_string()]);
}

#[test]
fn what_a_killed_creator_left_is_collected() {
    if worker::role().is_some() {
        create_artifact(|dir| fs::write(dir.join("half"), "").map(|()| worker::signal_and_hang("midway")))
            .unwrap();
        return;
    }
    let sandbox = Sandbox::new();
    worker::spawn(&mut sandbox.worker("creator")).wait_for(&sandbox.path("midway")).kill();
    assert_eq!(stored(&sandbox).len(), 1);
    collect_now(&sandbox);
    assert_eq!(test_support::files_beneath(&sandbox.path("depot")), [""; 0]);
}

#[cfg(unix)]
mod unix {
    use scratch::ErrorKind;
    use test_support::{assert_mentions, faults};

    use super::*;

    #[test]
    fn read_only_depot_serves_what_it_has_and_explains_the_rest() {
        if worker::role().is_some() {
            faults::drop_root();
            faults::set_tree_writable(&worker::path("depot"), false);
            let (present, absent) =
                (ensure_artifact_installed("hello", worker::path(TOML)), install_as_worker(|_| {}));
            faults::set_tree_writable(&worker::path("depot"), true);
            assert!(present.unwrap().ends_with(HELLO));
            assert_eq!(absent.as_ref().unwrap_err().kind(), ErrorKind::ReadOnly);
            return assert_mentions(absent.unwrap_err(), &["SCRATCH_DEPOT_PATH"]);
        }
        let sandbox = Sandbox::new();
        large(&sandbox);
        bind_urls(&sandbox, "hello", &sandbox.run(|| create("Hello, world!")), b"", &[]);
        worker::run(&mut sandbox.worker("user"));
    }

    #[test]
    fn ordinary_user_can_create_and_remove_read_only_trees() {
        if worker::role().is_some() {
            faults::drop_root();
            let fill = |dir: &std::path::Path| {
                fs::create_dir_all(dir.join("locked/empty"))?;
                fs::write(dir.join("locked/file"), "x")?;
                faults::set_tree_writable(dir, false);
                Ok(())
            };
            let hash = create_artifact(fill).unwrap();
            assert!(fs::write(artifact_path(&hash).unwrap().join("locked/file"), "y").is_err());
            return remove_artifact(&hash).unwrap();
        }
        let sandbox = Sandbox::new();
        worker::run(&mut sandbox.worker("user"));
        assert_eq!(stored(&sandbox), [""; 0]);
    }

    #[test]
    fn full_disk_is_not_blamed_on_the_source() {
        if worker::role().is_some() {
            faults::limit_file_size(Some(50_000));
            let error = install_as_worker(|_| {}).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Io);
            return assert_mentions(error, &["cannot write"]);
        }
        let sandbox = Sandbox::new();
        large(&sandbox);
        worker::run(&mut sandbox.worker("installer"));
        assert_eq!(stored(&sandbox), [""; 0]);
    }

    /// As on Windows or FAT, where a file cannot be made executable.
    #[cfg(all(target_os = "linux", target_arch = "x86_64"))]
    #[test]
    fn executable_bits_survive_a_file_system_without_them() {
        const SYS_CHMOD: std::ffi::c_long = 90;
        const SYS_FCHMOD: std::ffi::c_long = 91;
        if worker::role().is_some() {
            faults::fail_system_call(SYS_CHMOD, faults::ENOSYS);
            faults::fail_system_call(SYS_FCHMOD, faults::ENOSYS);
            assert_eq!(faults::mode_of(&install_as_worker(|_| {}).unwrap().join("tool")) & 0o111, 0);
            return;
        }
        let sandbox = Sandbox::new();
        let (hash, archive) = published(|dir| {
            fs::write(dir.join("tool"), "").map(|()| faults::set_mode(&dir.join("tool"), 0o755))
        });
        bind_file(&sandbox, "data", &hash, &archive);
        worker::run(&mut sandbox.worker("installer"));
        assert_eq!(
            sandbox.run(|| archive_artifact(&hash, sandbox.path("again.tgz"))).unwrap(),
            sha256(&archive)
        );
    }
}
