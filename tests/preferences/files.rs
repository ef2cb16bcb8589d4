//! Links, modes and owners.

use std::os::unix::fs::{MetadataExt, chown, symlink};

use scratch::{Context, ErrorKind, Scope, clear_preferences};
use test_support::{Sandbox, assert_mentions, faults, files_beneath, logs, worker};

use crate::*;

#[test]
fn a_link_stays_a_link_and_its_target_changes() {
    let sandbox = Sandbox::new();
    sandbox.write("dotfiles/README", "");
    std::fs::create_dir_all(sandbox.path("depot/preferences")).unwrap();
    symlink("../../dotfiles/hop", sandbox.path(DEPOT_FILE)).unwrap();
    symlink("lib.toml", sandbox.path("dotfiles/hop")).unwrap();
    sandbox.run(|| {
        for expected in ["count = 1\n", "count = 2\n"] {
            increment(Scope::Depot).unwrap();
            assert_eq!(sandbox.read("dotfiles/lib.toml"), expected);
        }
        clear_preferences(&lib(), Scope::Depot).unwrap();
    });
    assert_eq!(sandbox.read(DEPOT_FILE), "");
    assert!(sandbox.path(DEPOT_FILE).is_symlink() && sandbox.path("dotfiles/hop").is_symlink());
    assert_eq!(files_beneath(&sandbox.path("dotfiles")), ["README", "hop", "lib.toml"]);
}

#[test]
fn mode_and_owner_stay_and_new_files_are_private() {
    let sandbox = Sandbox::new();
    let manifest = sandbox.path(PROJECT_FILE);
    faults::set_mode(&manifest, 0o664);
    if faults::is_root() {
        chown(&manifest, Some(1234), Some(5678)).unwrap();
    }
    let before = manifest.metadata().unwrap();
    sandbox.run(|| SCOPES.iter().try_for_each(|(scope, _)| increment(*scope))).unwrap();
    let after = manifest.metadata().unwrap();
    assert_eq!((after.mode(), after.uid(), after.gid()), (before.mode(), before.uid(), before.gid()));
    for (path, mode) in
        [(DEPOT_FILE, 0o600), (LOCAL_FILE, 0o600), ("depot", 0o700), ("depot/preferences", 0o700)]
    {
        assert_eq!(faults::mode_of(&sandbox.path(path)), mode, "{path}");
    }
}

#[test]
fn a_read_only_depot_loads_and_refuses_writes_by_name() {
    if worker::role().is_none() {
        let sandbox = Sandbox::new();
        sandbox.write(DEPOT_FILE, "count = 1\n");
        return worker::run(&mut sandbox.worker("user"));
    }
    faults::drop_root();
    let (depot, file) = (worker::path("depot"), worker::path(DEPOT_FILE));
    faults::set_tree_writable(&depot, false);
    assert_eq!(loaded(), table("count = 1"));
    set(Scope::Depot, "count", 1).unwrap();
    let error = increment(Scope::Depot).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::ReadOnly);
    assert_mentions(error, &[&file.display().to_string(), "SCRATCH_DEPOT_PATH"]);
    faults::set_tree_writable(&depot, true);

    faults::set_mode(&file, 0o200);
    assert_mentions(load().unwrap_err(), &["my_lib.toml", "Permission denied"]);
    assert!(increment(Scope::Depot).is_err());

    faults::set_mode(&depot, 0o000);
    let warnings =
        logs::warnings(|| assert!(Context::current().without_project().run(load).unwrap().is_empty()));
    assert_mentions(warnings.concat(), &["no permission", "my_lib.toml"]);
    faults::set_mode(&depot, 0o700);
}

#[test]
fn a_named_pipe_or_a_loop_of_links_is_an_error_not_a_hang() {
    let sandbox = Sandbox::new();
    test_support::stdout_of(sandbox.command("mkfifo").arg(LOCAL_FILE));
    assert_mentions(sandbox.run(load).unwrap_err(), &["LocalPreferences.toml", "not a regular file"]);
    std::fs::remove_file(sandbox.path(LOCAL_FILE)).unwrap();
    symlink("LocalPreferences.toml", sandbox.path(LOCAL_FILE)).unwrap();
    assert_mentions(sandbox.run(load).unwrap_err(), &["LocalPreferences.toml"]);
    assert_mentions(sandbox.run(|| increment(Scope::Local)).unwrap_err(), &["LocalPreferences.toml", "loop"]);
}

#[cfg(target_os = "linux")]
#[test]
fn an_access_list_stays_and_none_is_gained() {
    let sandbox = Sandbox::new();
    let file = sandbox.write(DEPOT_FILE, "count = 1\n");
    // The owner and user 1234 may read, the group may not, and the mask allows it.
    let entries =
        [(1u16, 6u16, u32::MAX), (2, 4, 1234), (4, 0, u32::MAX), (0x10, 4, u32::MAX), (0x20, 0, u32::MAX)];
    let mut list = 2u32.to_le_bytes().to_vec();
    for (tag, rights, id) in entries {
        list.extend([&tag.to_le_bytes()[..], &rights.to_le_bytes(), &id.to_le_bytes()].concat());
    }
    let name = "system.posix_acl_access";
    xattr::set(&file, name, &list).unwrap();
    sandbox.run(|| increment(Scope::Depot)).unwrap();
    assert_eq!((faults::mode_of(&file), xattr::get(&file, name).unwrap()), (0o640, Some(list.clone())));

    xattr::remove(&file, name).unwrap();
    xattr::set(file.parent().unwrap(), "system.posix_acl_default", &list).unwrap();
    sandbox.run(|| increment(Scope::Depot)).unwrap();
    assert_eq!((sandbox.read(DEPOT_FILE), xattr::get(&file, name).unwrap()), ("count = 3\n".into(), None));
}
