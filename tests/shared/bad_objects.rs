//! A bad object is a warned miss, and harms nothing.

use sha2::{Digest, Sha256};

use crate::*;

const HEADER: usize = 72;

/// Puts `bytes` in the place of the only object, and checks that a new machine fills for itself.
#[track_caller]
fn assert_is_miss(fleet: &Fleet, bytes: &[u8], get: fn(EntryBuilder, &str) -> String) {
    fs::write(&fleet.objects()[0], bytes).unwrap();
    let reader = fleet.reader().with_variable("SCRATCH_ARTIFACT_MAX_BYTES", "100kB");
    let warnings = logs::warnings(|| assert_eq!(get(entry(&reader, "key"), "own"), "own"));
    assert_mentions(warnings.concat(), &["damaged object"]);
}

#[test]
fn one_that_is_cut_altered_or_lengthened_is_a_miss_which_a_writer_mends() {
    for get in [text, folder] {
        let (fleet, mut rng) = (Fleet::new(), fastrand::Rng::with_seed(1));
        get(entry(&fleet.writer(), "key"), "made");
        let sound = fs::read(&fleet.objects()[0]).unwrap();
        for _ in test_support::seeds(20) {
            // The time and the lifetime come first. Damage there may make a plain miss, by its age.
            let (mut altered, place) = (sound.clone(), rng.usize(24..sound.len()));
            altered[place] ^= 1 << rng.u8(..8);
            assert_is_miss(&fleet, &altered, get);
            assert_is_miss(&fleet, &sound[..rng.usize(..sound.len())], get);
        }
        assert_is_miss(&fleet, &[&sound[..], b"x"].concat(), get);
        assert_eq!(
            [get(entry(&fleet.writer(), "key"), "mended"), get(entry(&fleet.reader(), "key"), "own")],
            ["mended"; 2]
        );
    }
}

#[test]
fn one_with_a_right_checksum_is_still_unpacked_under_the_guards_of_artifacts() {
    let fleet = Fleet::new();
    folder(entry(&fleet.writer(), "key"), "made");
    let sound = fs::read(&fleet.objects()[0]).unwrap();
    let name = files_beneath(&fleet.0.path("store")).remove(0);
    let object = |members: &[(&str, Option<&str>, usize)]| {
        let mut archive = tar::Builder::new(Vec::new());
        for (path, target, length) in members {
            let mut header = tar::Header::new_gnu();
            header.as_old_mut().name[..path.len()].copy_from_slice(path.as_bytes());
            header.set_entry_type(target.map_or(tar::EntryType::Regular, |_| tar::EntryType::Symlink));
            target.iter().for_each(|target| header.set_link_name_literal(target).unwrap());
            header.set_mode(0o644);
            header.set_size(*length as u64);
            header.set_cksum();
            archive.append(&header, &vec![b'x'; *length][..]).unwrap();
        }
        let body = archive.into_inner().unwrap();
        let fields = [&sound[8..HEADER - 40], &(body.len() as u64).to_le_bytes()].concat();
        let checksum = Sha256::new_with_prefix(&body).chain_update(&fields).chain_update(&name).finalize();
        [&sound[..8], &fields, &checksum, &body].concat()
    };
    fs::write(&fleet.objects()[0], object(&[("sub/text", None, 2)])).unwrap();
    assert_eq!(folder(entry(&fleet.reader(), "key"), "own"), "xx");

    assert_is_miss(&fleet, &object(&[("../../../../../../../escaped", None, 1)]), folder);
    assert_is_miss(
        &fleet,
        &object(&[("out", Some("../../../../../../.."), 0), ("out/escaped", None, 1)]),
        folder,
    );
    assert_is_miss(&fleet, &object(&[("large", None, 200_000)]), folder);
    assert!(
        !files_beneath(&fleet.0.path(""))
            .iter()
            .any(|file| file.ends_with("escaped") || file.ends_with("large"))
    );
}

#[test]
fn one_costs_no_other_hit_but_a_second_gives_the_store_a_rest() {
    let fleet = Fleet::new();
    for key in ["bad", "worse"] {
        text(entry(&fleet.writer(), key), "made");
    }
    fleet.objects().iter().for_each(|object| fs::write(object, "damaged").unwrap());
    for key in ["good", "late"] {
        text(entry(&fleet.writer(), key), "made");
    }
    let reader = fleet.reader();
    let found = ["bad", "good", "worse", "late"].map(|key| text(entry(&reader, key), "own"));
    assert_eq!(found, ["own", "made", "own", "own"]);
}

#[test]
fn one_from_a_clock_that_is_ahead_still_has_an_age() {
    let fleet = Fleet::new();
    folder(entry(&fleet.writer(), "key"), "made");
    let mut bytes = fs::read(&fleet.objects()[0]).unwrap();
    bytes[8..16].copy_from_slice(&(u64::MAX / 2).to_le_bytes());
    let checksum = Sha256::new_with_prefix(&bytes[HEADER..])
        .chain_update(&bytes[8..HEADER - 32])
        .chain_update(&files_beneath(&fleet.0.path("store"))[0]);
    bytes[HEADER - 32..HEADER].copy_from_slice(&checksum.finalize());
    fs::write(&fleet.objects()[0], bytes).unwrap();
    let fetched = entry(&fleet.reader(), "key").dir(|_| Err(io::Error::other("a miss"))).unwrap();
    assert!(fetched.made_at().elapsed().is_ok());
}
