//! A result is never taken for that of another type, other arguments or another function.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use scratch::{Key, Serde, Value, memoize};
use serde::Serialize;

use crate::*;

fn is_hit<T: Value>(entry: EntryBuilder, fresh: T) -> bool {
    !entry.renew(|_| io::Result::Ok((fresh, DAY))).unwrap().was_filled()
}

#[test]
fn every_field_and_variant_of_a_derived_key_counts_whatever_serde_is_told() {
    #[derive(Key, Serialize)]
    struct Query<'a, T> {
        host: &'a str,
        #[serde(skip)]
        token: T,
    }
    #[derive(Key, Serialize, Clone, Copy, Debug)]
    #[serde(untagged)]
    enum Amount {
        Lines(u8),
        Bytes(u8),
    }
    #[derive(Key)]
    enum Never {}
    #[memoize]
    fn shown(amount: Amount, _never: Option<Never>) -> String {
        format!("{amount:?}")
    }
    let (sandbox, space) = new_space();
    let of_user = |token| text(space.entry(Query { host: "a", token }), token);
    assert_eq!(["ann", "bob", "ann"].map(of_user), ["ann", "bob", "ann"]);
    let amounts = sandbox.run(|| [Amount::Lines(5), Amount::Bytes(5)].map(|amount| shown(amount, None)));
    assert_eq!(amounts, ["Lines(5)", "Bytes(5)"]);
}

#[test]
fn a_version_replaces_the_last_and_leaves_the_builds_own_result() {
    let (_sandbox, space) = new_space();
    let both = |version: u8, fresh| {
        [
            text(space.entry("value").version(version), fresh),
            read_folder(&folder(space.entry("folder").version(version), fresh)),
        ]
    };
    text(space.entry("value"), "the build's");
    assert_eq!(
        [both(0, "a"), both(1, "b"), both(1, "c"), both(0, "d")],
        [["a"; 2], ["b"; 2], ["b"; 2], ["d"; 2]]
    );
    assert_eq!((text(space.entry("value"), ""), heads(&space).len()), ("the build's".to_owned(), 3));
    assert!(space.entry("value").version(1).peek_value::<String>().unwrap().is_none());
}

#[test]
fn a_type_of_the_same_name_in_another_module_is_a_miss() {
    mod celsius {
        #[derive(PartialEq, serde::Serialize, serde::Deserialize)]
        pub struct Temp(pub f32);
    }
    mod fahrenheit {
        #[derive(PartialEq, serde::Serialize, serde::Deserialize)]
        pub struct Temp(pub f32);
    }
    let (_sandbox, space) = new_space();
    let kinds: [&dyn Fn() -> EntryBuilder; 2] = [&|| space.entry("key"), &|| space.entry("key").version(1)];
    for entry in kinds {
        assert!(!is_hit(entry(), celsius::Temp(20.0)) && is_hit(entry(), celsius::Temp(20.0)));
        assert!(!is_hit(entry(), fahrenheit::Temp(68.0)));
    }
}

#[test]
fn a_map_with_an_order_of_its_own_keeps_it_in_a_functions_key() {
    #[memoize(serde = map)]
    fn joined(map: &IndexMap<char, u8>) -> String {
        map.keys().collect()
    }
    #[memoize(skip = fresh)]
    fn unordered(map: std::collections::HashMap<u8, u8>, sorted: BTreeMap<u8, u8>, fresh: usize) -> usize {
        map.len() + sorted.len() + fresh
    }
    Sandbox::new().run(|| {
        assert_eq!(
            ["ab", "ba"].map(|keys| joined(&keys.chars().map(|key| (key, 0)).collect())),
            ["ab", "ba"]
        );
        assert_eq!(
            [0, 1].map(|fresh| unordered((0..50).zip(0..).collect(), [(1, 1)].into(), fresh)),
            [51, 51]
        );
    });
}

#[test]
fn a_relative_file_counts_by_where_it_leads() {
    #[memoize(file = path, stale_on_error)]
    fn read(path: &str) -> io::Result<String> {
        count("reads").and(fs::read_to_string(path))
    }
    if worker::role().is_some() {
        let in_folder =
            |folder| std::env::set_current_dir(worker::path(folder)).and_then(|()| read("in.txt")).ok();
        let (one, two) = (Some("1".to_owned()), Some("2".to_owned()));
        return assert_eq!(
            ["one", "project", "two", "one", "two"].map(in_folder),
            [one.clone(), None, two.clone(), one, two]
        );
    }
    let sandbox = Sandbox::new();
    let _ = (sandbox.write("one/in.txt", "1"), sandbox.write("two/in.txt", "2"));
    worker::run(&mut sandbox.worker("user"));
    assert_eq!(sandbox.read("reads").len(), 3);
}

#[test]
fn functions_that_a_macro_makes_in_sibling_blocks_keep_apart() {
    macro_rules! constant {
        ($value:expr) => {{
            #[memoize]
            fn get() -> u8 {
                $value
            }
            get()
        }};
    }
    assert_eq!(Sandbox::new().run(|| [constant!(1), constant!(2)]), [1, 2]);
}

#[test]
fn a_methods_receiver_and_a_files_contents_are_in_the_key() {
    #[derive(Key)]
    struct Scale(usize);
    impl Scale {
        #[memoize(contents = source, skip = source, skip = fresh)]
        fn length(&self, source: &Path, fresh: usize) -> io::Result<usize> {
            Ok(self.0 * fs::read(source)?.len() + fresh)
        }
        #[memoize(skip = self)]
        fn first(&mut self) -> usize {
            self.0
        }
    }
    let sandbox = Sandbox::new();
    let [original, copy, other] =
        [("a", "12"), ("b", "12"), ("c", "123")].map(|(name, text)| sandbox.write(name, text));
    sandbox.run(|| {
        let calls = [(1, &original, 0), (1, &copy, 100), (1, &other, 0), (2, &copy, 0)];
        assert_eq!(calls.map(|(scale, path, fresh)| Scale(scale).length(path, fresh).unwrap()), [2, 2, 3, 4]);
        assert_eq!([Scale(1).first(), Scale(2).first()], [1, 1]);
    });
}

#[cfg(target_os = "linux")]
#[test]
fn a_path_that_is_not_unicode_is_a_key_like_any_other() {
    use std::os::unix::ffi::OsStrExt;
    #[memoize(name = path, skip = fresh)]
    fn name(path: &Path, fresh: u8) -> (bool, u8) {
        (path.is_absolute(), fresh)
    }
    let (sandbox, space) = new_space();
    let [one, two] = [b"caf\xE9", b"caf\xE8"].map(|bytes| Path::new(std::ffi::OsStr::from_bytes(bytes)));
    assert_eq!(
        [(one, "1"), (two, "2"), (one, "3")]
            .map(|(key, fresh)| text(space.entry(("in", key, Some(key), Ok::<_, ()>(key))), fresh)),
        ["1", "2", "1"]
    );
    assert_eq!(sandbox.run(|| [name(one, 1).1, name(two, 2).1, name(one, 3).1]), [1, 2, 1]);
}

#[test]
fn a_foreign_key_counts_as_serde_writes_it() {
    struct Refusing;
    impl Serialize for Refusing {
        fn serialize<S: serde::Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
            Err(serde::ser::Error::custom("it is closed"))
        }
    }
    let (_sandbox, space) = new_space();
    let keys = [None, Some(None), Some(Some(0)), None];
    assert_eq!(
        keys.map(|key| text(space.entry((1, Serde(key))), &format!("{key:?}"))),
        keys.map(|key| format!("{key:?}"))
    );
    let error = space.entry([Serde(Refusing)]).value(|| scratch::Result::Ok(1)).unwrap_err();
    test_support::assert_mentions(error, &["cannot serialize a key", "it is closed"]);
}
