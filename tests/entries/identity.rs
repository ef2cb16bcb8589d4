//! A result is never taken for that of another type, other arguments or another function.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use scratch::memoize;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use test_support::{assert_mentions, logs};

use crate::*;

/// Asks for a value of a type whose path is the same in each use, as after an edit of its source.
macro_rules! edited {
    ($space:expr => $value:expr; $($item:item)*) => {{
        $(#[derive(Serialize, Deserialize)] $item)*
        is_hit(&$space, $value)
    }};
}

fn is_hit<T: Serialize + DeserializeOwned>(space: &Space, fresh: T) -> bool {
    !space.entry("key").renew(|_| io::Result::Ok((fresh, DAY))).unwrap().was_filled()
}

#[test]
fn a_type_that_gained_lost_or_renamed_a_field_at_any_depth_is_a_miss() {
    let (_sandbox, space) = new_space();
    let hits = [
        edited! { space => vec![A { b: B { c: 1 } }]; struct A { b: B } struct B { c: u8 } },
        edited! { space => vec![A { b: B { c: 1 } }]; struct A { b: B } struct B { c: u8 } },
        edited! { space => vec![A { b: B { c: 1, d: None } }]; struct A { b: B } struct B { c: u8, d: Option<u8> } },
        edited! { space => vec![A { b: B { c: 1, e: None } }]; struct A { b: B } struct B { c: u8, e: Option<u8> } },
        edited! { space => vec![A { b: B { c: 1 } }]; struct A { b: B } struct B { c: u8 } },
        edited! { space => Vec::<A>::new(); struct A { b: B } struct B { c: u8, d: u8 } },
        edited! { space => Vec::<A>::new(); struct A { b: B } struct B { c: u8 } },
        edited! { space => A { b: 1 }; struct A { b: u8 } },
        edited! {
            space => A { b: 1, c: None };
            struct A { b: u8, #[serde(skip_serializing_if = "Option::is_none")] c: Option<u8> }
        },
        edited! { space => A { b: 1 }; struct A { b: u8 } },
        edited! { space => A { b: 1, _c: 0 }; struct A { b: u8, #[serde(skip)] _c: u8 } },
        edited! { space => A::B { c: 1 }; #[serde(tag = "kind")] enum A { B { c: u8 } } },
        edited! { space => A::B { c: 1, d: None }; #[serde(tag = "kind")] enum A { B { c: u8, d: Option<u8> } } },
    ];
    assert_eq!(hits.map(u8::from), [0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]);
}

#[test]
fn a_flattened_struct_that_gained_a_field_which_it_does_not_write_is_a_miss() {
    let (_sandbox, space) = new_space();
    let hits = [
        edited! { space => A { b: B { c: 1 } }; struct A { #[serde(flatten)] b: B } struct B { c: u8 } },
        edited! { space => A { b: B { c: 1 } }; struct A { #[serde(flatten)] b: B } struct B { c: u8 } },
        edited! {
            space => A { b: B { c: 1, d: None } };
            struct A { #[serde(flatten)] b: B }
            struct B { c: u8, #[serde(default, skip_serializing_if = "Option::is_none")] d: Option<u8> }
        },
    ];
    assert_eq!(hits, [false, true, false]);
}

#[test]
fn a_struct_with_flatten_that_gained_a_field_in_its_padding_is_a_miss() {
    let (_sandbox, space) = new_space();
    let rest = BTreeMap::<String, u8>::new;
    let hits = [
        edited! { space => A { b: 1, rest: rest() }; struct A { b: u8, #[serde(flatten)] rest: BTreeMap<String, u8> } },
        edited! { space => A { b: 1, rest: rest() }; struct A { b: u8, #[serde(flatten)] rest: BTreeMap<String, u8> } },
        edited! {
            space => A { b: 1, c: true, rest: rest() };
            struct A {
                b: u8,
                #[serde(default, skip_serializing_if = "std::ops::Not::not")] c: bool,
                #[serde(flatten)] rest: BTreeMap<String, u8>,
            }
        },
    ];
    assert_eq!(hits, [false, true, false]);
}

#[test]
fn a_type_of_the_same_name_in_another_module_is_a_miss() {
    mod celsius {
        #[derive(serde::Serialize, serde::Deserialize)]
        pub struct Temp(pub f32);
    }
    mod fahrenheit {
        #[derive(serde::Serialize, serde::Deserialize)]
        pub struct Temp(pub f32);
    }
    let (_sandbox, space) = new_space();
    assert!(!is_hit(&space, celsius::Temp(20.0)) && is_hit(&space, celsius::Temp(20.0)));
    assert!(!is_hit(&space, fahrenheit::Temp(68.0)));
}

#[test]
fn a_map_with_an_order_of_its_own_keeps_it_in_a_functions_key() {
    #[memoize]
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
fn reading_a_preference_warns_once_unless_it_is_in_the_key() {
    fn level() -> u8 {
        scratch::load_preferences(&Package::named("my_lib").unwrap()).unwrap().get_or("level", 0).unwrap()
    }
    #[memoize]
    fn blind(added: u8) -> u8 {
        level() + added
    }
    #[memoize(key = level(), key = "more")]
    fn keyed() -> u8 {
        level()
    }
    let context = Sandbox::new();
    let at = |level| context.context().with_variable("SCRATCH_PREFS_MY_LIB__LEVEL", level);
    let warnings = logs::warnings(|| {
        assert_eq!(at("1").run(|| [blind(0), blind(1), keyed()]), [1, 2, 1]);
        assert_eq!(at("5").run(keyed), 5);
    });
    assert_eq!(warnings.len(), 1);
    assert_mentions(&warnings[0], &["`blind`", "key ="]);
}

#[test]
fn a_methods_receiver_and_a_files_contents_are_in_the_key() {
    #[derive(Serialize)]
    struct Scale(usize);
    impl Scale {
        #[memoize(contents = source, skip = fresh)]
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
    #[memoize(skip = fresh)]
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
