//! The tree hashes that release 0.2.0 gave. Users have bound archives like these, so none may ever change.
#![cfg(unix)]

use scratch::artifacts::*;
use tar::{EntryType, Header};
use test_support::Sandbox;

use crate::samples::*;

/// `entry` with a change to its header.
fn altered(mut entry: Vec<u8>, change: impl FnOnce(&mut Header)) -> Vec<u8> {
    let mut header = Header::from_byte_slice(&entry[..512]).clone();
    change(&mut header);
    header.set_cksum();
    entry[..512].copy_from_slice(header.as_bytes());
    entry
}

fn pax(kind: u8, records: &str) -> Vec<u8> {
    entry(EntryType::new(kind), "pax", "", records.as_bytes())
}

/// What some writer does, and the tar crate alone would read otherwise.
fn awkward_tar(name: &str) -> Option<Vec<u8>> {
    let with_size = |entry| altered(entry, |header| header.set_size(4096));
    let first = match name {
        "directory with a size" => vec![with_size(entry(EntryType::Directory, "folder", "", b""))],
        "links with a size" => vec![
            file("a", "1"),
            with_size(entry(EntryType::Link, "hard", "a", b"")),
            with_size(entry(EntryType::Symlink, "soft", "a", b"")),
        ],
        "ustar without a version" => vec![altered(file("leaf", "1"), |header| {
            header.as_mut_bytes()[257..265].copy_from_slice(b"ustar\0\0\0");
            header.as_mut_bytes()[345..351].copy_from_slice(b"folder");
        })],
        "pax name with a newline" => vec![pax(b'x', "17 path=new\nline\n"), file("short", "1")],
        "pax size after a newline" => vec![
            pax(b'x', "14 comment=a\n\n9 size=3\n"),
            altered(file("large", "123"), |header| header.set_size(0)),
        ],
        "pax name twice" => vec![pax(b'x', "12 path=one\n12 path=two\n"), file("short", "1")],
        "pax of Solaris" => vec![pax(b'X', "12 path=one\n"), file("short", "1")],
        "pax before a long name" => vec![
            pax(b'x', "12 path=one\n"),
            entry(EntryType::GNULongName, "././@LongLink", "", b"two\0"),
            file("short", "1"),
        ],
        "long name with padding" => {
            vec![entry(EntryType::GNULongName, "././@LongLink", "", b"long\0\0\0"), file("short", "1")]
        }
        "appended" => vec![file("a", "1"), entry(EntryType::Directory, "a", "", b""), file("a/b", "2")],
        _ => return None,
    };
    Some(tar_of(&[first, vec![file("last", "2")]].concat()))
}

fn awkward_zip(name: &str) -> Option<Vec<u8>> {
    let plain = |name: &str| zipped(name, None, "1");
    let packed = |method, bytes: &[u8]| Zipped { method, claimed_length: 0, ..zipped("empty", None, bytes) };
    let first = match name {
        "zip with one file twice" => vec![plain("a"), plain("a")],
        "zip in code page 437" => vec![zipped(b"gr\x81\xE1e", None, "1")],
        "zip with backslashes" => vec![plain(r"dos\a"), zipped(r"unix\a", Some(0o100_755), "1")],
        "zip with no data to inflate" => vec![packed(8, b"")],
        "zip whose count wrapped round" => {
            // Nothing of `.git` is written, which keeps this quick.
            Vec::from_iter((0..1 << 16).map(|number| zipped(format!(".git/{number}"), None, "")))
        }
        _ => return None,
    };
    Some(zip_of(&[first, vec![zipped("last", None, "2")]].concat()))
}

#[test]
fn archives_keep_the_tree_hashes_that_they_were_bound_with() {
    for line in include_str!("fixtures/tree-hashes.txt").lines() {
        let ((hash, name), sandbox) = (line.split_once(' ').unwrap(), Sandbox::new());
        let hash: TreeHash = hash.parse().unwrap();
        let archive = awkward_tar(name).or_else(|| awkward_zip(name)).unwrap_or_else(|| fixture(name));
        bind_file(&sandbox, "data", &hash, &archive);
        let installed = install(&sandbox, "data").unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_eq!(tree_hash(installed).unwrap(), hash, "{name}");
    }
}
