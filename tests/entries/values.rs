use std::collections::{BTreeMap, HashMap, HashSet};
use std::fmt::Debug;
use std::net::IpAddr;

use scratch::{ErrorKind, Key, Serde, Value};
use serde::{Deserialize, Serialize};
use test_support::{assert_mentions, logs};

use crate::*;

#[track_caller]
fn assert_comes_back<T: Value + PartialEq + Clone + Debug>(space: &Space, value: T) {
    space.entry("key").refresh().value(|| io::Result::Ok(value.clone())).unwrap();
    assert_eq!(space.entry("key").value::<T, _>(offline).unwrap(), value);
}

#[track_caller]
fn assert_refused<T: Value + Debug>(space: &Space, value: T) {
    assert_eq!(space.entry("refused").put(&value).unwrap_err().kind(), ErrorKind::Unrepresentable);
    let shown = format!("{value:?}");
    let fill = || {
        assert_eq!(format!("{:?}", space.entry("refused").value(|| io::Result::Ok(value)).unwrap()), shown)
    };
    assert_mentions(logs::warnings(fill).concat(), &["cannot store", "scratch::Serde"]);
}

#[derive(Serialize, Deserialize, PartialEq, Clone, Debug)]
enum External {
    Unit,
    Newtype(i128),
    Tuple(u8, char),
    Struct { bytes: Vec<u8> },
}

#[derive(Serialize, Deserialize, PartialEq, Clone, Debug)]
#[serde(tag = "kind")]
enum Internal {
    Unit,
    Struct { address: IpAddr, inner: External },
}

#[derive(Serialize, Deserialize, PartialEq, Clone, Debug)]
#[serde(tag = "kind", content = "value")]
enum Adjacent {
    Unit,
    Pair(f32, Option<String>),
}

#[derive(Serialize, Deserialize, PartialEq, Clone, Debug)]
#[serde(untagged)]
enum Untagged {
    Small(u8),
    Large(u64),
    Text(String),
    Other(String),
    Struct { bytes: Vec<u8> },
}

#[derive(Serialize, Deserialize, PartialEq, Clone, Debug)]
struct Flattened {
    #[serde(skip_serializing_if = "Option::is_none")]
    absent: Option<u8>,
    #[serde(skip)]
    skipped: u8,
    #[serde(flatten)]
    rest: BTreeMap<String, Untagged>,
}

#[test]
fn every_shape_comes_back_equal() {
    let (_sandbox, space) = new_space();
    let bytes = vec![1, 2, 255];
    let (external, untagged) =
        (External::Struct { bytes: bytes.clone() }, Untagged::Struct { bytes: bytes.clone() });
    assert_comes_back(&space, ((), u128::MAX, i128::MIN, f64::INFINITY, 'é', bytes));
    assert_comes_back(
        &space,
        [External::Unit, External::Newtype(-1), External::Tuple(1, 'x'), external.clone()],
    );
    assert_comes_back(
        &space,
        [Internal::Unit, Internal::Struct { address: [10, 0, 0, 1].into(), inner: external }],
    );
    assert_comes_back(&space, [Adjacent::Unit, Adjacent::Pair(0.1, None)]);
    assert_comes_back(
        &space,
        [Untagged::Small(1), Untagged::Large(300), Untagged::Text("a".into()), untagged.clone()],
    );
    assert_comes_back(&space, Flattened { absent: None, skipped: 0, rest: [("a".into(), untagged)].into() });
    assert_comes_back(
        &space,
        (0..50).map(|n| ((n, n % 2 == 0), (0..n).collect())).collect::<HashMap<(u8, bool), HashSet<u8>>>(),
    );
    assert_comes_back(&space, std::borrow::Cow::Borrowed("text"));
    assert_comes_back(&space, (DAY, SystemTime::now(), PathBuf::from("a/b"), Some(Some(1))));
}

#[test]
fn what_would_come_back_as_another_value_is_returned_and_not_stored() {
    #[derive(Serialize, Deserialize, PartialEq, Debug)]
    struct Gap(#[serde(skip_serializing_if = "Option::is_none", default)] Option<u8>, #[serde(default)] u8);
    let (_sandbox, space) = new_space();
    assert_refused(&space, Some(None::<u8>));
    assert_refused(&space, vec![Some(())]);
    assert_refused(&space, vec![Untagged::Large(1)]);
    assert_refused(&space, Untagged::Other("a".into()));
    assert_refused(&space, Gap(None, 7));
    assert_refused(&space, f64::NAN);
    assert_refused(&space, [Flattened { absent: None, skipped: 1, rest: BTreeMap::new() }]);
    assert_eq!(files_beneath(&space), [""; 0]);
}

#[test]
fn a_foreign_value_is_stored_as_serde_writes_it_and_the_filler_gets_that_too() {
    #[derive(Serialize, Deserialize)]
    struct Foreign {
        words: HashMap<u8, u8>,
        #[serde(skip)]
        parsed: u8,
    }
    let (_sandbox, space) = new_space();
    let foreign = || Serde(Foreign { words: (0..50).zip(1..).collect(), parsed: 1 });
    let cold = space.entry("key").value(|| io::Result::Ok((7, vec![foreign()]))).unwrap();
    let warm: (i32, Vec<Serde<Foreign>>) = space.entry("key").value(offline).unwrap();
    assert_eq!(
        [cold, warm].map(|(number, all)| (number, all[0].words.len(), all[0].parsed)),
        [(7, 50, 0); 2]
    );
    assert!(Serde([1, 2]) == Serde([1, 2]) && Serde([1, 2]) != Serde([2, 1]));
}

#[test]
fn a_value_of_another_type_or_form_is_a_miss() {
    mod before {
        #[derive(PartialEq, serde::Serialize, serde::Deserialize)]
        pub struct Index(pub String);
    }
    #[derive(Serialize, Deserialize, PartialEq, Debug)]
    struct Index(u8);
    let (_sandbox, space) = new_space();
    space.entry("key").value(|| io::Result::Ok(b"abc".to_vec())).unwrap();
    assert_eq!(text(space.entry("key"), "new"), "new");
    assert_eq!(read_folder(&folder(space.entry("key"), "folder")), "folder");
    assert!(file(space.entry("key"), "file").is_file());
    space.entry("key").value(|| io::Result::Ok(before::Index("a".into()))).unwrap();
    assert_eq!(space.entry("key").value(|| io::Result::Ok(Index(1))).unwrap(), Index(1));
    assert_eq!(files_beneath(&space).len(), 1);
}

#[test]
fn keys_are_equal_just_when_their_values_are() {
    #[derive(Key)]
    struct User(u8);
    #[derive(Key)]
    struct Order(u8);
    let (_sandbox, space) = new_space();
    let entries = [
        space.entry(("ab", "c")),
        space.entry(("a", "bc")),
        space.entry(([1], [2, 3])),
        space.entry(([1, 2], [3])),
        space.entry(1),
        space.entry(-1),
        space.entry("1"),
        space.entry(1.0),
        space.entry(Some(1)),
        space.entry(User(1)),
        space.entry(Order(1)),
        space.entry(None::<u8>),
        space.entry(Some(None::<u8>)),
        space.entry("../".repeat(1000)),
        space.entry(HashMap::<_, _>::from_iter((0..99).zip(1..))),
    ];
    for (number, entry) in entries.into_iter().enumerate() {
        assert_eq!(text(entry, &number.to_string()), number.to_string());
    }
    assert!(has(&space, 1u64) && has(&space, (String::from("ab"), Path::new("c"))));
    assert!(
        has(&space, HashMap::<_, _>::from_iter((0..99).zip(1..)))
            && has(&space, BTreeMap::from_iter((0..99).zip(1..)))
    );
}

#[test]
fn equal_hash_sets_are_one_key() {
    let (_sandbox, space) = new_space();
    let set = |end: u8| HashSet::<_>::from_iter((0..end).zip(1..=99u8));
    assert_eq!(
        [(50, "a"), (50, "b"), (51, "c")].map(|(end, new)| text(space.entry([set(end)]), new)),
        ["a", "a", "c"]
    );
}

#[test]
fn the_name_of_a_keys_file_is_fixed() {
    let (_sandbox, space) = new_space();
    text(space.entry("a").version(0), "");
    // As Python gives it: hashlib.sha256(b"\x05\x01a").hexdigest()[:32].
    assert!(heads(&space)[0].ends_with("f17ce34ffb6c74f758e9cc73c38bdfe8"));
}

#[test]
fn the_fills_error_comes_back_untouched_and_is_not_stored() {
    let (_sandbox, space) = new_space();
    let error = space.entry("key").value(|| -> anyhow::Result<u8> { Ok("x".parse()?) }).unwrap_err();
    assert!(error.is::<std::num::ParseIntError>());
    assert_eq!(space.entry("key").dir(|_| offline()).unwrap_err().kind(), io::ErrorKind::TimedOut);
    assert_eq!(files_beneath(&space), [""; 0]);
    let nested = space.entry("key").value(|| space.entry("key").value(|| scratch::Result::Ok(1)));
    assert_eq!(nested.unwrap(), 1);
    assert_eq!(space.entry("outer").value(|| space.entry("key").value(|| io::Result::Ok(1))).unwrap(), 1);
}
