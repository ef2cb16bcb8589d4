//! A zip file gets every guard and limit that a tar gets.

use scratch::ErrorKind;
use scratch::artifacts::*;
use test_support::{Sandbox, assert_mentions};

use crate::bad_archives::refusal;
use crate::samples::*;

const LINK: Option<u32> = Some(0o120_777);

fn plain(name: &str) -> Zipped {
    zipped(name, Some(0o100_644), "Hello, world!")
}

#[test]
fn unsafe_entries_are_refused() {
    let sandbox = Sandbox::new();
    let door = zipped("door", LINK, "../../../../outside");
    let cases = [
        (vec![plain("../../../../outside/precious")], "`..`"),
        (vec![plain(r"a\..\..\up")], "`..`"),
        (vec![plain("/etc/absolute")], "absolute path"),
        (vec![plain(r"\\server\share")], "absolute path"),
        (vec![plain(r"C:\absolute")], "absolute path"),
        (vec![door.clone(), plain("door/precious")], "through the link"),
        (vec![door.clone(), plain("./door")], "through the link"),
        (vec![plain("door/precious"), door], "would replace a directory"),
        (vec![plain("a"), zipped("a", Some(0o100_644), "other")], "occurs twice"),
        (vec![plain("a"), zipped("./a", Some(0o100_644), "other")], "occurs twice"),
        (vec![plain("a"), plain("a/b")], "to be a directory"),
        (vec![zipped("a", LINK, "")], "without a usable target"),
        (vec![zipped("a", LINK, "x".repeat(5000))], "without a usable target"),
        (vec![plain(&("a/".repeat(3000) + "a"))], "too long a path"),
        (vec![zipped("a", Some(0o020_644), "")], "device"),
        (vec![zipped("a", Some(0o010_644), "")], "pipe"),
        (vec![Zipped { flags: 1, ..plain("a") }], "encrypted"),
        (vec![Zipped { method: 98, ..plain("a") }], "method"),
        (vec![Zipped { claimed_length: 5, ..plain("a") }], "another length"),
        (vec![Zipped { claimed_length: 50, ..plain("a") }], "cut short"),
    ];
    for (entries, reason) in cases {
        let error = refusal(&sandbox, &sandbox.context(), &zip_of(&entries));
        assert_eq!(error.kind(), ErrorKind::BadArchive, "{error}");
        assert_mentions(error, &[reason]);
    }
}

#[test]
fn bytes_and_entries_are_limited() {
    let sandbox = Sandbox::new();
    let context = sandbox.context().with_variable("SCRATCH_ARTIFACT_MAX_BYTES", "30");
    let context = context.with_variable("SCRATCH_ARTIFACT_MAX_ENTRIES", "3");
    let cases = [
        (["a", "b", "c"].map(plain).to_vec(), "limit of 30 bytes"),
        (vec![Zipped { claimed_length: 1 << 30, ..plain("a") }], "limit of 30 bytes"),
        (["a", "b", "c", "d"].map(|name| zipped(name, None, "")).to_vec(), "limit of 3 entries"),
        (vec![plain("a/b/c/d")], "limit of 3 entries"),
    ];
    for (entries, reason) in cases {
        assert_mentions(refusal(&sandbox, &context, &zip_of(&entries)), &[reason]);
    }
}

#[test]
fn changed_byte_is_noticed_even_where_no_hash_is_known_yet() {
    let mut archive = zip_of(&[plain("foo")]);
    archive[35] ^= 1;
    assert_mentions(
        add_file(&Sandbox::new(), "a.zip", &archive, AddOptions::new()).unwrap_err(),
        &["checksum"],
    );
}

#[cfg(unix)]
#[test]
fn cut_or_corrupted_zip_installs_the_right_bytes_or_nothing() {
    let (sandbox, mut rng) = (Sandbox::new(), fastrand::Rng::with_seed(3));
    let hash: TreeHash = "c0ac6cd406ea19c1fe5227d21c262e8afe655636".parse().unwrap();
    let whole = [
        &include_bytes!("fixtures/zip64.zip")[..],
        include_bytes!("fixtures/python.zip"),
        include_bytes!("fixtures/deflate64.zip"),
    ];
    for mut archive in whole.iter().cycle().take(150).map(|archive| archive.to_vec()) {
        let position = rng.usize(..archive.len());
        if rng.u8(..5) == 0 {
            archive.truncate(position);
        } else {
            archive[position] ^= rng.u8(1..);
        }
        bind_file(&sandbox, "data", &hash, &archive);
        match install(&sandbox, "data") {
            Ok(path) => assert_eq!(tree_hash(path).unwrap(), hash),
            Err(error) => {
                assert!(matches!(error.kind(), ErrorKind::BadArchive | ErrorKind::Mismatch), "{error}")
            }
        }
        sandbox.run(|| remove_artifact(&hash)).unwrap();
        assert_eq!(stored(&sandbox), [""; 0]);
    }
}
