//! What cleaners, restores and power cuts do to an artifact is noticed, and mended.

use std::fs;
use std::path::{Path, PathBuf};

use scratch::ErrorKind;
use scratch::artifacts::*;
use test_support::{Sandbox, assert_mentions, files_beneath};

use crate::samples::*;

/// `data` is installed, with more files than are ever all looked at.
fn installed(files: usize) -> (Sandbox, TreeHash, PathBuf) {
    let sandbox = Sandbox::new();
    let mut entries =
        Vec::from_iter((0..files).map(|n| zipped(format!("{}/{n}", n % 3), None, n.to_string())));
    entries.push(zipped("bin/tool", Some(0o100_755), "#!/bin/sh"));
    let added = add_file(&sandbox, "a.zip", &zip_of(&entries), AddOptions::new()).unwrap();
    (sandbox, added.hash, added.path)
}

fn remove(file: PathBuf) {
    let mut permissions = file.metadata().unwrap().permissions();
    #[allow(clippy::permissions_set_readonly_false, reason = "Windows keeps a read-only file")]
    permissions.set_readonly(false);
    fs::set_permissions(&file, permissions).and_then(|()| fs::remove_file(file)).unwrap();
}

fn clean(path: &Path) {
    files_beneath(path).iter().for_each(|file| remove(path.join(file)));
}

fn books(sandbox: &Sandbox) -> PathBuf {
    sandbox.path("depot/bookkeeping-v1")
}

#[test]
fn damaged_artifact_is_installed_again_with_or_without_its_books() {
    let accidents: &[fn(&Path)] = &[
        clean,
        |path| remove(path.join("1/4")),
        |path| {
            clean(&path.join("2"));
            fs::remove_dir(path.join("2")).unwrap();
        },
        #[cfg(unix)]
        |path| test_support::faults::set_mode(&path.join("bin/tool"), 0o644),
    ];
    for (accident, loses_books) in accidents.iter().flat_map(|accident| [(accident, false), (accident, true)])
    {
        let (sandbox, hash, path) = installed(6);
        accident(&path);
        // Windows needs the books to know which files are executable.
        if loses_books && cfg!(unix) {
            fs::remove_dir_all(books(&sandbox)).unwrap();
        }
        assert!(!sandbox.run(|| artifact_exists(&hash)).unwrap());
        assert_eq!(install(&sandbox, "data").unwrap(), path);
        sandbox.run(|| verify_artifact(&hash)).unwrap();
        assert_eq!(stored(&sandbox), [hash.to_string()]);
    }
}

#[test]
fn any_one_file_of_many_is_missed() {
    let (sandbox, hash, path) = installed(800);
    for number in [301, 302, 303, 304] {
        let (file, aside) = (path.join(format!("{}/{number}", number % 3)), sandbox.path("aside"));
        fs::rename(&file, &aside).unwrap();
        assert!(!sandbox.run(|| artifact_exists(&hash)).unwrap(), "{number}");
        fs::rename(aside, file).unwrap();
        assert!(sandbox.run(|| artifact_exists(&hash)).unwrap(), "{number}");
    }
}

#[test]
fn added_file_and_torn_list_are_no_damage() {
    let (sandbox, hash, path) = installed(6);
    fs::remove_dir_all(sandbox.path("uploads")).unwrap();
    let list = books(&sandbox).join(format!("artifacts/{hash}/contents"));
    let whole = fs::read(&list).unwrap();
    fs::write(&list, &whole[..whole.len() / 2]).unwrap();
    install(&sandbox, "data").unwrap();
    let stray = sandbox.write(path.join("bin/__pycache__/tool.pyc"), "");
    install(&sandbox, "data").unwrap();
    assert!(stray.exists());
}

#[test]
fn damage_that_cannot_be_mended_is_an_error_and_the_rest_stays() {
    let (sandbox, hash, path) = installed(6);
    remove(path.join("1/4"));
    sandbox.write(path.join("1/4"), "");
    fs::remove_dir_all(sandbox.path("uploads")).unwrap();
    assert_mentions(
        install(&sandbox, "data").unwrap_err(),
        &["\"1/4\" has another length", "cannot install"],
    );
    bind_urls(&sandbox, "data", &hash, b"", &[]);
    let error = install(&sandbox, "data").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Mismatch);
    assert_mentions(error, &["1/4", "no download"]);
    assert_eq!(files_beneath(&path).len(), 7);
}

#[cfg(unix)]
#[test]
fn damaged_copy_in_a_later_depot_is_passed_over_and_left() {
    for (files, loses_books) in [(6, false), (6, true), (300, true)] {
        let (shared, hash, path) = installed(files);
        if loses_books {
            fs::remove_dir_all(books(&shared)).unwrap();
        }
        let context =
            shared.context().with_depot(shared.path("own")).with_read_only_depot(shared.path("depot"));
        assert_eq!(install_in(&context, &shared, "data").unwrap(), path);
        clean(&path.join("1"));
        let before = files_beneath(&shared.path("depot"));
        assert_eq!(
            install_in(&context, &shared, "data").unwrap(),
            shared.path(format!("own/artifacts/{hash}"))
        );
        assert_eq!(files_beneath(&shared.path("depot")), before);
    }
}

#[test]
fn repair_finds_what_only_hashing_shows_even_without_the_file_that_bound_it() {
    let (sandbox, hash, path) = installed(6);
    let repair = || sandbox.run(|| repair_artifact(&hash, &[], &InstallOptions::new(), |_| {}));
    assert!(!repair().unwrap());
    for gone in [TOML, "uploads/a.zip"] {
        remove(path.join("1/4"));
        sandbox.write(path.join("1/4"), "x");
        fs::remove_file(sandbox.path(gone)).unwrap();
        let is_possible = gone == TOML;
        assert_eq!(repair().ok(), is_possible.then_some(true));
        assert_eq!(sandbox.read(path.join("1/4")), if is_possible { "4" } else { "x" });
    }
}

#[test]
fn repair_without_a_download_does_not_advise_itself() {
    let error = Sandbox::new().run(|| {
        fs::write(artifact_path(&create("Hello, world!")).unwrap().join("stray"), "").unwrap();
        repair_artifact(&hello(), &[], &InstallOptions::new(), |_| {}).unwrap_err()
    });
    assert!(error.kind() == ErrorKind::Mismatch && !error.to_string().contains("--repair"), "{error}");
    assert!(error.path().is_some_and(|path| path.ends_with(HELLO)));
    assert_mentions(error, &["no download is known", "create it again"]);
}

#[test]
fn what_repair_brings_back_is_needed_by_its_file() {
    let (author, hash, _) = installed(1);
    let listed = Sandbox::new().run(|| {
        repair_artifact(&hash, &[author.path(TOML)], &InstallOptions::new(), |_| {}).unwrap();
        list_artifacts().unwrap().remove(0)
    });
    assert_eq!((listed.names, listed.needed_by.len()), (vec!["data".to_owned()], 1));
}

#[cfg(target_os = "linux")]
#[test]
fn artifact_appears_only_once_it_is_on_disk() {
    use test_support::{faults, worker};

    if worker::role().is_some() {
        faults::fail_system_call(faults::SYS_fsync, faults::EIO);
        faults::fail_system_call(faults::SYS_syncfs, faults::EIO);
        assert_mentions(create_artifact(|dir| fs::write(dir.join("a"), "")).unwrap_err(), &["cannot sync"]);
        return assert_mentions(
            ensure_artifact_installed("data", worker::path(TOML)).unwrap_err(),
            &["cannot sync"],
        );
    }
    let (sandbox, hash, _) = installed(100);
    sandbox.run(|| remove_artifact(&hash)).unwrap();
    worker::run(&mut sandbox.worker("installer"));
    assert_eq!(stored(&sandbox), [""; 0]);
}
