//! Damaged files, panics, full disks and read-only depots.

use std::panic::{AssertUnwindSafe, catch_unwind};

#[cfg(unix)]
use test_support::faults;

use crate::*;

#[test]
fn a_head_with_any_byte_changed_or_missing_is_a_miss() {
    let (_sandbox, space) = new_space();
    text(space.entry("key"), "old");
    let head = heads(&space).remove(0);
    let sound = fs::read(&head).unwrap();
    for place in (0..sound.len()).step_by(if cfg!(windows) { 7 } else { 1 }) {
        let mut changed = sound.clone();
        changed[place] ^= 1;
        for damaged in [&changed[..], &sound[..place]] {
            fs::write(&head, damaged).unwrap();
            assert!(!has(&space, "key"), "at byte {place}");
        }
    }
    text(space.entry("other"), "other's");
    fs::copy(heads(&space).into_iter().find(|other| *other != head).unwrap(), &head).unwrap();
    assert_eq!(text(space.entry("key"), "new"), "new");
}

#[test]
fn a_damaged_directory_or_file_is_a_miss_also_after_a_hit() {
    let (sandbox, space) = new_space();
    let damages: [&dyn Fn(&Path); 5] = [
        &|file| fs::remove_file(file).unwrap(),
        &|file| fs::write(file, "").unwrap(),
        &|file| fs::write(file, "OLD").map(|()| set_age(file, DAY)).unwrap(),
        &|file| fs::remove_dir_all(file.parent().unwrap()).unwrap(),
        &|_| sandbox.run(scratch::clear_all_scratchspaces).unwrap(),
    ];
    for damage in damages {
        drop(folder(space.entry("folder").refresh(), "old"));
        let path = folder(space.entry("folder"), "other").join("sub/text");
        damage(unprotect(&path));
        assert!(space.entry("folder").stale_on_error().dir(|_| offline()).is_err());
        assert_eq!(read_folder(&folder(space.entry("folder"), "new")), "new");

        drop(file(space.entry("file").refresh(), "old"));
        let path = file(space.entry("file"), "other").to_path_buf();
        damage(unprotect(&path));
        assert_eq!(fs::read(file(space.entry("file"), "new")).unwrap(), b"new");
    }
}

#[cfg(unix)]
#[test]
fn a_tool_that_lost_its_executable_bit_is_a_miss_and_one_that_gained_it_is_not() {
    use std::os::unix::fs::PermissionsExt;
    let (_sandbox, space) = new_space();
    for (made, later, is_hit) in [(0o755, 0o644, false), (0o644, 0o755, true)] {
        let tool =
            space.entry(made).file(|file| file.set_permissions(fs::Permissions::from_mode(made))).unwrap();
        fs::set_permissions(&tool, fs::Permissions::from_mode(later)).unwrap();
        assert_eq!(space.entry(made).file(|_| offline()).is_ok(), is_hit);
    }
}

#[test]
fn the_first_hit_of_a_process_notices_one_file_missing_among_many() {
    if let Some(expected) = worker::role() {
        return assert_eq!(open().entry("key").dir(|_| offline()).is_ok(), expected == "hit");
    }
    let (sandbox, space) = new_space();
    let fill = |directory: &Path| {
        (0..400).for_each(|n| drop(sandbox.write(directory.join(format!("{}/{n}", n % 20)), "")))
    };
    let made = space
        .entry("key")
        .dir(|directory| {
            fill(directory);
            io::Result::Ok(())
        })
        .unwrap();
    worker::run(&mut sandbox.worker("hit"));
    fs::remove_file(unprotect(&made.join("13/333"))).unwrap();
    worker::run(&mut sandbox.worker("miss"));
}

#[test]
fn a_panic_leaves_nothing() {
    let (_sandbox, space) = new_space();
    let panic =
        |directory: &Path| write_folder(directory, "half").map(|()| std::panic::resume_unwind(Box::new(())));
    assert!(catch_unwind(AssertUnwindSafe(|| space.entry("key").dir(panic))).is_err());
    assert_eq!(files_beneath(&space), [""; 0]);
    assert_eq!(read_folder(&folder(space.entry("key"), "whole")), "whole");
}

#[cfg(unix)]
#[test]
fn on_a_full_disk_the_old_result_stays() {
    if worker::role().is_none() {
        return worker::run(&mut Sandbox::new().worker("user"));
    }
    let space = open();
    text(space.entry("value"), "old");
    drop(folder(space.entry("folder"), "old"));
    let before = files_beneath(&space);
    faults::limit_file_size(Some(50));
    let value =
        |entry: EntryBuilder| entry.max_age(Duration::ZERO).value(|| io::Result::Ok("new".to_owned()));
    let warnings = test_support::logs::warnings(|| assert_eq!(value(space.entry("value")).unwrap(), "new"));
    test_support::assert_mentions(warnings.concat(), &["is not stored", "too large"]);
    assert!(space.entry("value").put(&"put".to_owned()).is_err());
    assert!(space.entry("folder").refresh().dir(|directory| write_folder(directory, "new")).is_err());
    assert!(folder(space.entry("folder").refresh().stale_on_error(), "new").is_stale());
    faults::limit_file_size(None);
    assert_eq!((files_beneath(&space), text(space.entry("value"), "other")), (before, "old".to_owned()));
}

#[cfg(target_os = "linux")]
#[test]
fn files_that_did_not_reach_the_disk_are_not_published() {
    let (_sandbox, space) = new_space();
    let failing = || {
        faults::fail_system_call(faults::SYS_fsync, faults::EIO);
        assert!(space.entry("folder").dir(|directory| write_folder(directory, "")).is_err());
        assert!(space.entry("file").file(|file| file.write_all(b"x")).is_err());
    };
    std::thread::scope(|scope| drop(scope.spawn(failing)));
    assert_eq!(files_beneath(&space), [""; 0]);
}

#[cfg(unix)]
#[test]
fn a_read_only_depot_serves_what_is_fresh() {
    if worker::role().is_none() {
        return worker::run(&mut Sandbox::new().worker("user"));
    }
    faults::drop_root();
    let input = worker::path("project/Cargo.toml");
    text(open().entry("value").depends_on_file(&input).space_limit(1 << 20), "old");
    drop(folder(open().entry("folder"), "old"));
    faults::set_tree_writable(&worker::path("depot"), false);
    let space = open();
    assert_eq!(text(space.entry("value").depends_on_file(&input), "new"), "old");
    assert_eq!(read_folder(&folder(space.entry("folder"), "new")), "old");
    assert_eq!(text(space.entry("value").refresh(), "new"), "new");
    assert!(space.entry("folder").refresh().stale_on_error().dir(|_| offline()).unwrap().is_stale());
    assert!(space.entry("folder").max_age(Duration::ZERO).peek_dir().unwrap().unwrap().is_stale());
    faults::set_tree_writable(&worker::path("depot"), true);
}
