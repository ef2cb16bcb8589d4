//! Only what this library made is removed from the artifacts directory.

use std::fs;

use scratch::artifacts::*;
use scratch::{ErrorKind, gc};
use test_support::{Sandbox, assert_mentions, files_beneath};

use crate::collection::{collect, collect_automatically_to_the_end, collect_now, record};
use crate::samples::*;

fn plant(sandbox: &Sandbox, hash: &TreeHash, text: &str) -> std::path::PathBuf {
    sandbox.write(format!("depot/artifacts/{hash}/foo"), text)
}

fn collect_in_every_way(sandbox: &Sandbox) {
    for _ in 0..2 {
        assert_eq!(collect_now(sandbox), []);
        collect_automatically_to_the_end(sandbox, &sandbox.context());
    }
}

#[test]
fn strangers_folder_is_never_collected_even_if_it_is_a_true_artifact_that_we_used() {
    let (sandbox, commit) = (Sandbox::new(), "1".repeat(40).parse().unwrap());
    let files = [plant(&sandbox, &commit, "a build"), plant(&sandbox, &hello(), "Hello, world!")];
    collect_in_every_way(&sandbox);
    assert!(!sandbox.path("depot/bookkeeping-v1/artifacts").exists());

    bind_urls(&sandbox, "data", &hello(), b"", &[]);
    install(&sandbox, "data").unwrap();
    sandbox.run(|| verify_artifact(&commit)).unwrap_err();
    sandbox.write(TOML, "");
    collect_in_every_way(&sandbox);
    assert!(files.iter().all(|file| file.exists()));
    assert!(sandbox.run(list_artifacts).unwrap().iter().all(|artifact| artifact.foreign));
}

#[test]
fn strangers_folder_is_neither_replaced_nor_removed_by_its_name() {
    let sandbox = Sandbox::new();
    bind_file(&sandbox, "data", &hello(), &hello_archive());
    for was_once_ours in [false, true] {
        if was_once_ours {
            fs::remove_dir_all(sandbox.path("depot/artifacts")).unwrap();
            install(&sandbox, "data").unwrap();
            sandbox.run(|| remove_artifact(&hello())).unwrap();
        }
        let file = plant(&sandbox, &hello(), "my own notes");
        let errors = sandbox.run(|| {
            [
                ensure_artifact_installed("data", sandbox.path(TOML)).unwrap_err(),
                create_artifact(|dir| fs::write(dir.join("foo"), "Hello, world!")).unwrap_err(),
                repair_artifact(&hello(), &[], &InstallOptions::new(), |_| {}).unwrap_err(),
                remove_artifact(&hello()).unwrap_err(),
            ]
        });
        for error in errors {
            assert_eq!(error.kind(), ErrorKind::Conflict);
            assert_mentions(error, &[HELLO, "move it away"]);
        }
        assert_eq!(sandbox.read(file), "my own notes");
    }
}

/// The first release left a lease and a record, or under `SCRATCH_TRACK_ACCESS=0` only the lease.
/// Its collection gave any directory a bare record, and its `verify` a lease.
#[test]
fn what_the_first_release_installed_is_collected_and_what_it_only_looked_at_is_not() {
    let bare = "format = 1\nsince = 0\n";
    let used = format!("{bare}name = '{HELLO}'\n[[user]]\npackage = 'global'\nused = 0\n");
    let cases = [
        ("Hello, world!", Some(used.as_str()), true, true),
        ("damaged since", Some(&used), true, true),
        ("Hello, world!", None, true, true),
        ("a stranger's", Some(bare), true, false),
        ("Hello, world!", Some(bare), false, false),
    ];
    for (text, recorded, has_lease, goes) in cases {
        let sandbox = Sandbox::new();
        plant(&sandbox, &hello(), text);
        recorded.iter().for_each(|text| drop(sandbox.write(record(&hello()), text)));
        if has_lease {
            sandbox.write(record(&hello()).replace("record.toml", "lease"), "");
        }
        collect(&sandbox, gc::Options::new());
        assert_eq!(stored(&sandbox), [HELLO], "it may be the only copy");
        collect_now(&sandbox);
        assert_eq!(stored(&sandbox).is_empty(), goes, "{text} {recorded:?}");
    }
}

#[test]
fn leftovers_and_books_are_cleared_of_our_own_files_alone() {
    let sandbox = Sandbox::new();
    let hash = sandbox.run(|| create("ours"));
    let strangers = [
        "artifacts/.staging-0123456789abcdef/photos/a".to_owned(),
        "artifacts/.staging-1123456789abcdef".to_owned(),
        "artifacts/.trash-0123456789abcdef".to_owned(),
        format!("artifacts/.part-{}/a", "0".repeat(64)),
        "artifacts/.part-1".to_owned(),
        "bookkeeping-v1/artifacts/.staging-2123456789abcdef".to_owned(),
        format!("bookkeeping-v1/artifacts/{hash}/notes.txt"),
        format!("bookkeeping-v1/artifacts/{HELLO}/notes/a"),
    ];
    strangers.iter().for_each(|name| drop(sandbox.write(format!("depot/{name}"), "mine")));
    sandbox.run(|| create("ours"));
    assert_eq!([collect_now(&sandbox), collect_now(&sandbox)].concat(), [hash]);
    let mut expected = strangers.to_vec();
    expected.sort();
    assert_eq!(files_beneath(&sandbox.path("depot")), expected);
}

#[cfg(unix)]
#[test]
fn nothing_is_removed_through_a_link() {
    let sandbox = Sandbox::new();
    let [moved, books_moved] = sandbox.run(|| [create("Hello, world!"), create("books")]);
    let names = ["contents", "foo", "found", "record.toml", "tree/a"];
    names.iter().for_each(|name| drop(sandbox.write(format!("outside/{name}"), "mine")));
    let links = [
        format!("artifacts/{moved}"),
        "artifacts/.staging-0123456789abcdef".to_owned(),
        "artifacts/.trash-0123456789abcdef".to_owned(),
        format!("bookkeeping-v1/artifacts/{books_moved}"),
        format!("bookkeeping-v1/artifacts/{}", "1".repeat(40)),
    ];
    for link in links.map(|link| sandbox.path("depot").join(link)) {
        let _ = fs::remove_dir_all(&link);
        std::os::unix::fs::symlink(sandbox.path("outside"), link).unwrap();
    }
    collect_in_every_way(&sandbox);
    bind_file(&sandbox, "data", &moved, &hello_archive());
    assert_mentions(install(&sandbox, "data").unwrap_err(), &["move it away"]);
    sandbox.run(|| [moved, books_moved].iter().for_each(|hash| remove_artifact(hash).unwrap()));
    collect_in_every_way(&sandbox);
    assert_eq!(files_beneath(&sandbox.path("outside")), names);
    assert!(names.iter().all(|name| sandbox.read(format!("outside/{name}")) == "mine"));
}
