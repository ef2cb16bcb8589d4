//! The attributes of a pax archive, whatever bytes they hold. `TEST_CASES` runs more cases.

use fastrand::Rng;
use scratch::ErrorKind;
use scratch::artifacts::*;
use tar::EntryType;
use test_support::{Sandbox, assert_mentions, files_beneath};

use crate::samples::*;

/// Its length counts its own digits.
fn record(key: &str, value: &[u8]) -> Vec<u8> {
    let rest = [b" ", key.as_bytes(), b"=", value, b"\n"].concat();
    let length = (rest.len()..).find(|length| length.to_string().len() + rest.len() == *length).unwrap();
    [length.to_string().as_bytes(), &rest].concat()
}

/// Records that say nothing about the tree, though their values look as if they did.
fn remarks(rng: &mut Rng) -> Vec<u8> {
    let pieces: [&[u8]; 8] =
        [b"\n", b"12 path=bad\n", b"10 size=0\n", b"=", b" ", b"\0", b"\xFF", &[b'x'; 83]];
    let remark = |rng: &mut Rng| {
        let value = Vec::from_iter((0..rng.usize(..5)).map(|_| rng.choice(pieces).unwrap())).concat();
        record(rng.choice(["comment", "SCHILY.xattr.user.path", "a b", "Path"]).unwrap(), &value)
    };
    (0..rng.usize(..3)).flat_map(|_| remark(rng)).collect()
}

#[test]
fn any_attributes_leave_the_name_whole_and_damaged_ones_lose_no_entry() {
    for seed in test_support::seeds(40) {
        let (mut rng, sandbox) = (Rng::with_seed(seed), Sandbox::new());
        let name = format!("a=1 {}z", "n".repeat(rng.usize(..110)));
        let (path, size) = (record("path", name.as_bytes()), record("size", b"1"));
        let mut records = [remarks(&mut rng), path, remarks(&mut rng), size, remarks(&mut rng)].concat();
        let is_damaged = rng.bool();
        if is_damaged {
            let index = rng.usize(..records.len());
            records.splice(index..index + rng.usize(..2), rng.choice(*b"\0\n =019x-"));
        }
        let archive = tar_of(&[
            entry(EntryType::XGlobalHeader, "global", "", &remarks(&mut rng)),
            entry(EntryType::XHeader, "pax", "", &records),
            file("short", "1"),
            file("last", "2"),
        ]);
        match add_file(&sandbox, "a.tar", &archive, AddOptions::new()) {
            Err(error) => {
                assert!(is_damaged && error.kind() == ErrorKind::BadArchive, "seed {seed}: {error}")
            }
            Ok(added) => {
                let names = files_beneath(&added.path);
                // A change within a key or a value gives another sound record.
                let is_sound = is_damaged
                    && !records.windows(name.len() + 7).any(|it| it == format!(" path={name}\n").as_bytes());
                assert!(names.len() == 2 && (is_sound || names == [&name, "last"]), "seed {seed}: {names:?}");
            }
        }
    }
}

#[test]
fn attributes_that_tar_would_read_otherwise_are_refused_even_if_they_were_bound() {
    let cases = [
        (EntryType::XGlobalHeader, record("path", b"other"), "`path`"),
        (EntryType::XGlobalHeader, record("linkpath", b"other"), "`linkpath`"),
        (EntryType::XGlobalHeader, record("size", b"1"), "`size`"),
        (EntryType::XHeader, record("size", b"x"), "no number"),
        (EntryType::XHeader, [b"\0", &record("size", b"13")[..]].concat(), "not valid"),
    ];
    for (kind, records, told) in cases {
        let (archive, sandbox) =
            (tar_of(&[entry(kind, "pax", "", &records), file("foo", "Hello, world!")]), Sandbox::new());
        assert_mentions(add_file(&sandbox, "a.tar", &archive, AddOptions::new()).unwrap_err(), &[told]);
        bind_file(&sandbox, "data", &hello(), &archive);
        assert_mentions(install(&sandbox, "data").unwrap_err(), &[told, "artifact add NAME URL --force"]);
    }
}
