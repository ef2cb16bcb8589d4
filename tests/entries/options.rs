//! Looking without filling, lifetimes, links, labels, and a space in a directory of the program's choice.

use test_support::{assert_mentions, logs};

use crate::*;

#[test]
fn a_peek_gives_what_is_stored_with_its_age_and_never_waits() {
    let (_sandbox, space) = new_space();
    assert!(space.entry("key").peek_value::<String>().unwrap().is_none());
    assert_eq!(files_beneath(&space), [""; 0]);
    let before = SystemTime::now();
    space.entry("key").put(&"old".to_owned()).unwrap();
    during_fill(space.entry("key").refresh(), None, || {
        let [fresh, stale] = [DAY, Duration::ZERO]
            .map(|age| space.entry("key").max_age(age).peek_value::<String>().unwrap().unwrap());
        assert_eq!([fresh.is_stale(), stale.is_stale(), fresh.was_filled()], [false, true, false]);
        assert!((before..SystemTime::now()).contains(&stale.made_at()) && stale.into_inner() == "old");
    });
    assert!(space.entry("key").peek_dir().unwrap().is_none());
    assert!(
        folder(space.entry("folder"), "").was_filled() && !folder(space.entry("folder"), "").was_filled()
    );
    assert!(space.entry("folder").depends_on(1).peek_dir().unwrap().unwrap().is_stale());
    assert!(space.entry("folder").peek_file().unwrap().is_none());
}

#[test]
fn a_renewal_gets_the_stale_value_and_gives_the_lifetime() {
    let (_sandbox, space) = new_space();
    let renew = |lifetime| {
        *space.entry("key").renew(|old: Option<u8>| io::Result::Ok((old.unwrap_or(0) + 1, lifetime))).unwrap()
    };
    assert_eq!([Duration::ZERO, Duration::ZERO, Duration::MAX, Duration::ZERO].map(renew), [1, 2, 3, 3]);
    let failed = space.entry("key").refresh().stale_on_error().renew::<u8, _>(|_| offline()).unwrap();
    assert!(*failed == 3 && failed.is_stale());
}

#[test]
fn contents_count_by_names_and_bytes_alone() {
    let (sandbox, space) = new_space();
    let tree = |root: &str, name: &str, bytes: &str| {
        sandbox.write(format!("{root}/sub/{name}"), bytes);
        text(space.entry("key").depends_on_contents(sandbox.path(root)), root)
    };
    let results =
        [tree("a", "x", "1"), tree("copy", "x", "1"), tree("copy", "x", "2"), tree("renamed", "y", "2")];
    assert_eq!(results, ["a", "a", "copy", "renamed"]);
}

#[test]
fn each_miss_logs_its_reason() {
    let (sandbox, space) = new_space();
    let input = sandbox.write("input.txt", "1");
    let entry = || space.entry("SECRET").depends_on_file(&input);
    let reason = |entry| logs::everything(|| drop(text(entry, ""))).concat();
    assert_mentions(reason(entry()), &["absent"]);
    assert_mentions(reason(entry().max_age(Duration::ZERO)), &["its age"]);
    sandbox.write("input.txt", "22");
    assert_mentions(reason(entry()), &["an input has changed", "input.txt"]);
    entry().value(|| io::Result::Ok(1)).unwrap();
    assert!(reason(entry()).contains("another type") && !reason(entry().refresh()).contains("SECRET"));
}

#[test]
fn the_variable_makes_stale_what_was_stored_before_the_process_began() {
    if worker::role().is_some() {
        return assert_eq!(["new", "newer"].map(|fresh| text(open().entry("key"), fresh)), ["new", "new"]);
    }
    let (sandbox, space) = new_space();
    text(space.entry("key"), "old");
    worker::run(sandbox.worker("user").env("SCRATCH_REFRESH", "1"));
}

#[cfg(unix)]
#[test]
fn a_link_follows_its_entry_and_replaces_nothing_else() {
    let (sandbox, space) = new_space();
    let (link, taken) = (sandbox.path("links/pages"), sandbox.write("taken/mine", "mine").with_file_name(""));
    for fresh in ["first", "second"] {
        folder(space.entry("key").refresh().link(&link), fresh);
        assert_eq!(sandbox.read("links/pages/sub/text"), fresh);
    }
    fs::remove_file(&link).unwrap();
    folder(space.entry("key").link(&link), "third");
    assert_eq!(sandbox.read("links/pages/sub/text"), "second");
    std::os::unix::fs::symlink(&taken, sandbox.path("theirs")).unwrap();
    for other in ["taken", "theirs"] {
        let warnings = logs::warnings(|| drop(folder(space.entry("key").link(sandbox.path(other)), "")));
        assert_mentions(warnings.concat(), &["is left as it is"]);
        assert_eq!(sandbox.read(format!("{other}/mine")), "mine");
    }
    space.entry("key").link(&link).forget().unwrap();
    assert!(!link.is_symlink());
}

#[test]
fn entries_are_listed_under_their_bounded_labels() {
    let (_sandbox, space) = new_space();
    text(space.entry(1), "");
    folder(space.entry(2).label("é".repeat(1000)), "text");
    let listed = space.entries().unwrap();
    assert_eq!(Vec::from_iter(listed.iter().map(|it| it.label().map(str::len))), [Some(256), None]);
    assert!(listed[0].bytes() > listed[1].bytes() && listed[1].made_at() <= listed[0].last_used());
    listed.iter().for_each(|entry| entry.forget().unwrap());
    assert_eq!(files_beneath(&space), [""; 0]);
}

#[test]
fn a_space_at_a_directory_touches_nothing_that_was_there_and_needs_no_depot() {
    let sandbox = Sandbox::new();
    sandbox.write("cache/mine", "mine");
    sandbox.run(|| {
        let space = Space::at(sandbox.path("cache")).unwrap();
        (0..3).for_each(|key| drop(folder(space.entry(key).space_limit(5 * BLOCK), "text")));
        assert_mentions(space.init_once(|_| unreachable!()).unwrap_err(), &["`entry(…).dir`"]);
        assert!(!sandbox.path("depot").exists());
        scratch::gc::collect(&scratch::gc::Options::new().unused_for(Duration::ZERO)).unwrap();
        assert_eq!(
            (read_folder(&folder(space.entry(2), "new")), sandbox.read("cache/mine")),
            ("text".into(), "mine".into())
        );
    });
}

#[cfg(unix)]
#[test]
fn a_refresh_that_is_too_large_to_store_leaves_no_dangling_link() {
    let (sandbox, space) = new_space();
    let link = sandbox.path("pages");
    let entry = || space.entry("key").space_limit(100_000).link(&link);
    folder(entry(), "small");
    assert!(link.exists());
    assert!(folder(entry().refresh(), &"x".repeat(200_000)).was_filled());
    assert!(!link.is_symlink());
}

#[cfg(unix)]
#[test]
fn a_link_goes_with_its_result_however_that_goes() {
    let (sandbox, space) = new_space();
    let removals: [&dyn Fn(); 4] = [
        &|| drop(text(space.entry("evicting").refresh().space_limit(BLOCK), "")),
        &|| space.entries().unwrap().iter().for_each(|entry| entry.forget().unwrap()),
        &|| {
            drop(
                sandbox.run(|| scratch::gc::collect(&scratch::gc::Options::new().unused_for(Duration::ZERO))),
            )
        },
        &|| sandbox.run(scratch::clear_all_scratchspaces).unwrap(),
    ];
    for remove in removals {
        for fresh in ["first", "second"] {
            folder(space.entry("key").refresh().link(format!("{}/", sandbox.path("pages").display())), fresh);
            assert_eq!(sandbox.read("pages/sub/text"), fresh);
        }
        remove();
        assert!(!sandbox.path("pages").is_symlink());
    }
}
