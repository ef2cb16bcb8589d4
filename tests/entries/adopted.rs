//! A cache that the program made before it had entries.

use scratch::ErrorKind;

use crate::*;

fn old_cache() -> (Sandbox, Space, PathBuf) {
    let sandbox = Sandbox::new();
    sandbox.write("cache/pages/sub/text", "old");
    let (space, pages) = (Space::at(sandbox.path("cache")).unwrap(), sandbox.path("cache/pages"));
    (sandbox, space, pages)
}

#[test]
fn an_old_folder_serves_in_place_until_a_fill_succeeds() {
    let (sandbox, space, pages) = old_cache();
    let entry = || space.entry("key").adopt(&pages);
    let found = folder(entry().max_age(DAY), "unused");
    assert_eq!((found.path(), found.is_stale(), found.was_filled()), (&*pages, false, false));
    assert_eq!(found.made_at(), pages.metadata().unwrap().modified().unwrap());
    assert!(space.entries().unwrap().is_empty());

    for stale in [entry().max_age(Duration::ZERO), entry().refresh(), entry().depends_on(1)] {
        assert!(stale.peek_dir().unwrap().unwrap().is_stale());
    }
    assert!(entry().refresh().dir(|_| offline()).is_err());
    assert_eq!(read_folder(&entry().refresh().stale_on_error().dir(|_| offline()).unwrap()), "old");

    assert_eq!(read_folder(&folder(entry().refresh(), "new")), "new");
    assert_eq!(read_folder(&folder(entry(), "unused")), "new");
    space.entries().unwrap()[0].forget().unwrap();
    assert!(entry().peek_dir().unwrap().is_none());
    assert_eq!(sandbox.read("cache/pages/sub/text"), "old");
}

#[test]
fn an_old_file_is_as_old_as_its_time_and_can_be_forgotten() {
    let (sandbox, space, _) = old_cache();
    let index = sandbox.write("cache/index", "old");
    let entry = || space.entry("key").adopt(&index).max_age(DAY);
    set_age(&index, 2 * DAY);
    assert!(entry().peek_file().unwrap().unwrap().is_stale());
    entry().forget().unwrap();
    assert!(entry().peek_file().unwrap().is_none());
    assert_eq!(sandbox.read("cache/index"), "old");
}

#[test]
fn an_empty_folder_is_no_result_and_one_that_is_not_stored_replaces_nothing() {
    let (sandbox, space, pages) = old_cache();
    fs::create_dir(sandbox.path("empty")).unwrap();
    assert!(folder(space.entry(1).adopt(sandbox.path("empty")), "new").was_filled());
    let entry = || space.entry(2).adopt(&pages).space_limit(BLOCK);
    drop(folder(entry().refresh(), "too large"));
    assert_eq!(read_folder(&folder(entry(), "unused")), "old");
}

#[cfg(target_os = "linux")]
#[test]
fn a_folder_that_cannot_be_renamed_stays_and_the_fill_succeeds() {
    let (sandbox, space, _) = old_cache();
    // Like a mount point, this cannot be renamed: its new name would be too long.
    let pages =
        sandbox.write(format!("{}/sub/text", "n".repeat(255)), "old").ancestors().nth(2).unwrap().to_owned();
    let entry = || space.entry("key").adopt(&pages).link(&pages);
    assert_eq!(
        [folder(entry().refresh(), "new"), folder(entry(), "unused")].map(|it| read_folder(&it)),
        ["new"; 2]
    );
    assert_eq!(sandbox.read(pages.join("sub/text")), "old");
}

#[test]
fn nothing_else_is_taken_for_the_old_cache() {
    let (sandbox, space, pages) = old_cache();
    assert!(space.entry("key").adopt(&pages).file(|_| io::Result::Ok(())).is_err());
    assert!(space.entry("key").adopt(&pages).put(&1).is_err());
    for around in ["cache", "", "cache/pages/.."] {
        let entry = || space.entry("key").adopt(sandbox.path(around));
        assert_eq!(entry().peek_dir().unwrap_err().kind(), ErrorKind::InvalidKey);
        assert_eq!(entry().forget().unwrap_err().kind(), ErrorKind::InvalidKey);
    }
    assert_eq!(sandbox.read("cache/pages/sub/text"), "old");
}

#[cfg(unix)]
#[test]
fn the_link_takes_its_place_and_a_users_link_loses_no_files() {
    let (sandbox, space, pages) = old_cache();
    let theirs = sandbox.path("cache/theirs");
    std::os::unix::fs::symlink(&pages, &theirs).unwrap();
    for path in [&theirs, &pages] {
        let entry = || space.entry(path).adopt(path).link(path);
        assert_eq!(read_folder(&folder(entry(), "unused")), "old");
        for fresh in ["first", "second"] {
            folder(entry().refresh(), fresh);
            assert_eq!(fs::read_to_string(path.join("sub/text")).unwrap(), fresh);
        }
        entry().forget().unwrap();
        assert!(!path.is_symlink() && entry().peek_dir().unwrap().is_none());
    }
    assert_eq!(sandbox.read("cache/pages.old/sub/text"), "old");
}
