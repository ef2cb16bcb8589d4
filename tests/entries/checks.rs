//! What the first hit of a process notices in a directory.

use scratch::Check;

use crate::*;

#[test]
fn each_level_notices_what_it_promises() {
    let check_of =
        |name: &str| [("top", Check::Top), ("files", Check::Files)].into_iter().find(|it| it.0 == name);
    if let Some(role) = worker::role() {
        let (check, expected) = role.split_once(' ').unwrap();
        let entry =
            check_of(check).into_iter().fold(open().entry("key"), |entry, (_, check)| entry.check(check));
        return assert_eq!(entry.peek_dir().unwrap().is_some(), expected == "hit");
    }
    let (sandbox, space) = new_space();
    let fill = |directory: &Path| {
        (0..100).for_each(|n| drop(sandbox.write(directory.join(format!("{}/{n}", n % 10)), "text")));
        io::Result::Ok(())
    };
    let made = space.entry("key").dir(fill).unwrap();
    let expect = |roles: &[&str]| roles.iter().for_each(|role| worker::run(&mut sandbox.worker(role)));
    expect(&["files hit"]);
    fs::write(unprotect(&made.join("3/33")), "changed").unwrap();
    expect(&["default hit", "files miss"]);
    fs::remove_file(unprotect(&made.join("4/44"))).unwrap();
    expect(&["top hit", "default miss"]);
}

#[test]
fn a_directory_is_found_and_listed_however_many_folders_and_files_its_head_names() {
    let (sandbox, space) = new_space();
    for (folders, files) in [(1, 1), (1, 60), (1, 200), (150, 1), (150, 5)] {
        let fill = |directory: &Path| {
            let names = (0..folders * files).map(|n| format!("{:040}/{n:040}", n % folders));
            names.for_each(|name| drop(sandbox.write(directory.join(name), "")));
            io::Result::Ok(())
        };
        let (entry, label) = (|| space.entry((folders, files)), format!("{folders} {files}"));
        let made = entry().label(&label).dir(fill).unwrap();
        assert_eq!(entry().peek_dir().unwrap(), Some(made));
        assert_eq!(space.entries().unwrap()[0].label(), Some(&*label));
    }
}

#[cfg(unix)]
#[test]
fn a_link_with_another_target_is_a_miss() {
    use std::os::unix::fs::symlink;
    let (_sandbox, space) = new_space();
    let link =
        space.entry("key").dir(|directory| symlink("one", directory.join("link"))).unwrap().join("link");
    assert!(space.entry("key").peek_dir().unwrap().is_some());
    fs::remove_file(&link).and_then(|()| symlink("two", &link)).unwrap();
    assert!(space.entry("key").dir(|_| offline()).is_err());
}

#[test]
fn files_are_read_only_and_a_change_that_keeps_length_and_time_is_a_miss() {
    if let Some(expected) = worker::role() {
        return assert_eq!(open().entry("key").peek_dir().unwrap().is_some(), expected == "hit");
    }
    let (sandbox, space) = new_space();
    let text = folder(space.entry("key"), "old").join("sub/text");
    let metadata = text.metadata().unwrap();
    assert!(metadata.permissions().readonly());
    // Wine has no time of change.
    for (bytes, expected) in
        [("old", "hit"), ("olD", "miss")].into_iter().take(if cfg!(windows) { 1 } else { 2 })
    {
        let mut file = fs::File::options().write(true).open(unprotect(&text)).unwrap();
        file.write_all(bytes.as_bytes()).and(file.set_modified(metadata.modified().unwrap())).unwrap();
        worker::run(&mut sandbox.worker(expected));
    }
}

#[cfg(unix)]
#[test]
fn a_file_that_a_fill_links_to_keeps_its_mode() {
    let (sandbox, space) = new_space();
    let original = sandbox.write("original", "mine");
    space.entry("key").dir(|directory| fs::hard_link(&original, directory.join("linked"))).unwrap();
    assert!(!original.metadata().unwrap().permissions().readonly());
    sandbox.write("original", "MINE");
    assert!(space.entry("key").peek_dir().unwrap().is_none());
}
