//! The hash is git's.

use std::fs;

use scratch::artifacts::*;
use test_support::{Sandbox, assert_mentions};

use crate::samples::*;

#[test]
fn hello_world_has_the_published_hash() {
    assert_eq!(Sandbox::new().run(|| create("Hello, world!")).to_string(), HELLO);
}

#[test]
fn nothing_hashes_to_the_empty_tree() {
    let hash = Sandbox::new().run(|| create_artifact(|dir| fs::create_dir_all(dir.join("a/b")))).unwrap();
    assert_eq!(hash.to_string(), "4b825dc642cb6eb9a060e54bf8d69288fbee4904");
}

#[cfg(unix)]
#[test]
fn random_trees_hash_as_git_write_tree_does() {
    let sandbox = Sandbox::new();
    for seed in 0..25 {
        let tree = sandbox.path(format!("tree-{seed}"));
        fs::create_dir(&tree).unwrap();
        random_tree(&tree, &mut fastrand::Rng::with_seed(seed), 3);
        let git = |arguments: &[&str]| {
            let mut git = sandbox.command("git");
            test_support::stdout_of(git.env("GIT_CONFIG_NOSYSTEM", "1").current_dir(&tree).args(arguments))
        };
        git(&["init", "--quiet", "--template="]);
        git(&["add", "--all"]);
        let expected = git(&["write-tree"]);

        assert_eq!(tree_hash(&tree).unwrap().to_string(), expected.trim(), "seed {seed}");
        let created = sandbox.run(|| create_artifact_from(&tree)).unwrap();
        assert_eq!(created.to_string(), expected.trim(), "seed {seed}");
    }
}

#[test]
fn text_that_is_no_hash_is_refused() {
    for text in
        ["", &HELLO[1..], &format!("{HELLO}0"), &HELLO.replace('3', "g"), &"é".repeat(20), &"+1".repeat(20)]
    {
        assert_mentions(text.parse::<TreeHash>().unwrap_err(), &["not a tree hash", "40 hex digits"]);
    }
    assert_mentions(HELLO.parse::<Sha256>().unwrap_err(), &["not a SHA-256", "64 hex digits"]);
    assert_eq!(format!(" {}\r\n", HELLO.to_uppercase()).parse::<TreeHash>().unwrap(), hello());
}
