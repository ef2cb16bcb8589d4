//! A bad archive installs nothing and writes nothing. Each has the SHA-256 that its binding expects.

use scratch::artifacts::*;
use scratch::{Context, ErrorKind};
use tar::EntryType::{self, Block, Char, Directory, Fifo, GNULongLink, GNULongName, Link, Symlink};
use test_support::{Sandbox, assert_mentions, files_beneath};

use crate::samples::*;

#[track_caller]
pub fn refusal(sandbox: &Sandbox, context: &Context, archive: &[u8]) -> scratch::Error {
    sandbox.write("outside/precious", "untouched");
    bind_file(sandbox, "data", &hello(), archive);
    let before = files_beneath(&sandbox.path(""));
    let error = install_in(context, sandbox, "data").unwrap_err();
    assert_eq!(files_beneath(&sandbox.path("")), before, "{error}");
    assert_eq!(stored(sandbox), [""; 0]);
    assert_eq!(sandbox.read("outside/precious"), "untouched");
    assert!(!sandbox.path("outside/precious").metadata().unwrap().permissions().readonly());
    error
}

#[track_caller]
fn assert_refused(sandbox: &Sandbox, entries: &[Vec<u8>], reason: &str) {
    let error = refusal(sandbox, &sandbox.context(), &gzip(&tar_of(entries)));
    assert_eq!(error.kind(), ErrorKind::BadArchive, "{error}");
    assert_mentions(error, &[reason]);
}

/// An entry whose name and target may be of any length.
fn long(kind: EntryType, name: &str, target: &str) -> Vec<u8> {
    let ahead = |kind, text: &str| entry(kind, "././@LongLink", "", text.as_bytes());
    [ahead(GNULongName, name), ahead(GNULongLink, target), entry(kind, "short", "short", b"")].concat()
}

/// From the tree in the staging directory to the sandbox's `outside`.
const UP_AND_OUT: &str = "../../../../outside";

#[test]
fn paths_that_lead_out_are_refused() {
    let sandbox = Sandbox::new();
    for name in
        [&format!("{UP_AND_OUT}/precious"), &format!("a/../{UP_AND_OUT}/new"), "..", "a/../b", ".git/../../x"]
    {
        assert_refused(&sandbox, &[file("foo", "Hello, world!"), file(name, "evil")], "has `..` in its path");
    }
    assert_refused(&sandbox, &[entry(Directory, "../new", "", b"")], "has `..` in its path");
    let absolute = sandbox.path("outside/precious").display().to_string();
    let reason = if cfg!(windows) { "Windows forbids" } else { "has an absolute path" };
    assert_refused(&sandbox, &[long(EntryType::Regular, &absolute, "")], reason);
    let renaming = entry(EntryType::XHeader, "pax", "", b"15 path=../new\n");
    assert_refused(&sandbox, &[renaming, file("harmless", "")], "has `..` in its path");
}

#[test]
fn nothing_is_written_through_a_link() {
    let sandbox = Sandbox::new();
    let door = entry(Symlink, "door", UP_AND_OUT, b"");
    let followers = [
        file("door/precious", "evil"),
        file("./door//new", "evil"),
        file("door", "evil"),
        entry(Directory, "door", "", b""),
        entry(Directory, "door/new", "", b""),
        entry(Symlink, "door/new", "x", b""),
    ];
    for follower in followers {
        assert_refused(&sandbox, &[door.clone(), follower], "through the link \"door\"");
    }
    assert_refused(&sandbox, &[file("door/precious", "evil"), door], "would replace a directory");
}

#[test]
fn hard_links_reach_only_earlier_files() {
    let sandbox = Sandbox::new();
    let absolute = sandbox.path("outside/precious").display().to_string();
    for target in [&absolute, &format!("{UP_AND_OUT}/precious"), "door/precious", "later", ""] {
        let entries =
            [entry(Symlink, "door", UP_AND_OUT, b""), long(Link, "copy", target), file("later", "")];
        assert_refused(&sandbox, &entries, "no earlier file of the archive");
    }
}

#[test]
fn devices_and_pipes_are_refused() {
    let sandbox = Sandbox::new();
    for (kind, reason) in
        [(Char, "device"), (Block, "device"), (Fifo, "pipe"), (EntryType::new(b'M'), "neither")]
    {
        assert_refused(&sandbox, &[entry(kind, "odd", "", b"")], reason);
    }
}

#[test]
fn impossible_names_are_refused_and_shown_as_text() {
    let sandbox = Sandbox::new();
    assert_refused(&sandbox, &[file(".", "x")], "would replace a directory");
    assert_refused(&sandbox, &[file("a", ""), file("a/b", "")], "to be a directory");
    assert_refused(&sandbox, &[entry(Symlink, "a", "", b"")], "without a usable target");
    assert_refused(&sandbox, &[long(EntryType::Regular, &"a/".repeat(3000), "")], "too long a path");
    assert_refused(&sandbox, &[long(EntryType::Regular, &"a".repeat(300), "")], "cannot be used here");
    assert_refused(&sandbox, &[file("../\x1b[2J\n", "")], r#""../\u{1b}[2J\n""#);
}

#[cfg(windows)]
#[test]
fn names_that_windows_reads_as_something_else_are_refused() {
    let sandbox = Sandbox::new();
    for name in [r"..\up", "C:relative", "file:stream", "NUL", "sub/com1.txt", "dot.", ".. /up"] {
        assert_refused(&sandbox, &[file(name, "")], "Windows");
    }
    assert_refused(&sandbox, &[file("readme", ""), file("README", "")], "letter case");
}

#[test]
fn archive_cut_anywhere_is_refused() {
    let sandbox = Sandbox::new();
    let whole = [
        &hello_archive()[..],
        include_bytes!("fixtures/hello.tar.xz"),
        include_bytes!("fixtures/hello.tar.zst"),
        include_bytes!("fixtures/pkg.tar.bz2"),
    ];
    for archive in whole {
        for length in (0..archive.len()).rev().step_by(9) {
            let error = refusal(&sandbox, &sandbox.context(), &archive[..length]);
            assert!(matches!(error.kind(), ErrorKind::BadArchive | ErrorKind::Mismatch), "{length}: {error}");
        }
    }
    let cut_then_compressed = gzip(&file("foo", "Hello, world!")[..520]);
    assert_mentions(refusal(&sandbox, &sandbox.context(), &cut_then_compressed), &["cut short"]);
}

#[test]
fn corrupted_archive_installs_the_right_bytes_or_nothing() {
    let sandbox = Sandbox::new();
    let plain = tar_of(&[file("foo", "Hello, world!")]);
    let whole = [
        &hello_archive()[..],
        include_bytes!("fixtures/hello.tar.xz"),
        include_bytes!("fixtures/hello.tar.zst"),
        &plain,
    ];
    let mut rng = fastrand::Rng::with_seed(6);
    for mut archive in whole.iter().cycle().take(120).map(|archive| archive.to_vec()) {
        let position = rng.usize(..archive.len().min(525));
        archive[position] ^= rng.u8(1..);
        bind_file(&sandbox, "data", &hello(), &archive);
        match install(&sandbox, "data") {
            Ok(path) => assert_eq!(tree_hash(path).unwrap(), hello()),
            Err(error) => {
                assert!(matches!(error.kind(), ErrorKind::BadArchive | ErrorKind::Mismatch), "{error}")
            }
        }
        sandbox.run(|| remove_artifact(&hello())).unwrap();
        assert_eq!(stored(&sandbox), [""; 0]);
    }
}

#[test]
fn what_is_no_archive_is_named() {
    let sandbox = Sandbox::new();
    for (start, name) in [(&b"<html>"[..], "unknown"), (b"", "empty")] {
        assert_mentions(refusal(&sandbox, &sandbox.context(), start), &[name, ".tar.gz", "artifact add"]);
    }
}

#[test]
fn right_checksum_with_the_wrong_tree_is_refused() {
    let sandbox = Sandbox::new();
    let (other, archive) = published(|dir| std::fs::write(dir.join("foo"), "Goodbye"));
    let error = refusal(&sandbox, &sandbox.context(), &archive);
    assert_eq!(error.kind(), ErrorKind::Mismatch);
    assert_mentions(error, &[HELLO, &other.to_string(), "artifact add NAME URL --force"]);
}

#[test]
fn bytes_are_limited_however_they_are_claimed() {
    let sandbox = Sandbox::new();
    let context = sandbox.context().with_variable("SCRATCH_ARTIFACT_MAX_BYTES", "4 KiB");
    let part = [0; 3000];
    let archives = [
        gzip(&tar_of(&[file("a", [0; 4097])])),
        gzip(&tar_of(&[file("a", part), file("b", part)])),
        gzip(&tar_of(&[file("a", part), entry(Link, "b", "a", b"")])),
        gzip(&tar_of(&[file(".git/a", [0; 4097])])),
        vec![0; 2 << 20],
    ];
    for archive in archives {
        assert_mentions(
            refusal(&sandbox, &context, &archive),
            &["limit of 4096 bytes", "SCRATCH_ARTIFACT_MAX_BYTES"],
        );
    }
    assert_refused(
        &sandbox,
        &[entry(GNULongName, "././@LongLink", "", &vec![b'a'; 2 << 20])],
        "far too long",
    );
}

#[test]
fn entries_are_limited_counting_implied_directories() {
    let sandbox = Sandbox::new();
    let context = sandbox.context().with_variable("SCRATCH_ARTIFACT_MAX_ENTRIES", "3");
    for entries in [["a", "b", "c", "d"].map(|name| file(name, "")).to_vec(), vec![file("a/b/c/d", "")]] {
        let error = refusal(&sandbox, &context, &tar_of(&entries));
        assert_mentions(error, &["limit of 3 entries", "SCRATCH_ARTIFACT_MAX_ENTRIES"]);
    }
}

#[test]
fn limits_are_exact_and_options_beat_variables() {
    let sandbox = Sandbox::new();
    bind_file(&sandbox, "data", &hello(), &hello_archive());
    let context = sandbox.context().with_variable("SCRATCH_ARTIFACT_MAX_BYTES", "lots");
    assert_mentions(
        install_in(&context, &sandbox, "data").unwrap_err(),
        &["SCRATCH_ARTIFACT_MAX_BYTES", "lots"],
    );
    let within = |bytes, entries| {
        let options = InstallOptions::new().max_bytes(bytes).max_entries(entries);
        context.run(|| ensure_artifact_installed_with("data", sandbox.path(TOML), &options, |_| {})).is_ok()
    };
    assert_eq!([within(12, 1), within(13, 0), within(13, 1)], [false, false, true]);
}
