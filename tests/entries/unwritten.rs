//! What serde does not write changes no answer without a word.

use std::cell::{Cell, OnceCell};
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use scratch::memoize;
use serde::{Deserialize, Serialize};
use test_support::{assert_mentions, logs};

use crate::*;

#[derive(Serialize, Deserialize, Clone, Copy, Debug, PartialEq)]
#[serde(untagged)]
enum Id {
    User(u8),
    Group(u8),
}

/// The skipped field lies in what would be padding.
#[derive(Serialize, Deserialize, Clone, Copy, Debug)]
struct Query {
    page: u32,
    size: u8,
    #[serde(skip)]
    account: (u8, u8),
}

impl Query {
    #[memoize(skip = is_online, max_age = "0s", stale_on_error)]
    fn account(&self, is_online: bool) -> io::Result<(u8, u8)> {
        if is_online { Ok(self.account) } else { offline() }
    }
}

fn query(account: (u8, u8)) -> Query {
    Query { page: 1, size: 1, account }
}

fn add(calls: &Cell<u8>) {
    calls.set(calls.get() + 1);
}

#[test]
fn a_function_tells_apart_arguments_that_are_one_key_to_serde() {
    #[memoize(skip = calls)]
    fn names(ids: &[Id], calls: &Cell<u8>) -> String {
        add(calls);
        format!("{ids:?}")
    }
    #[memoize(skip = query, key = query)]
    fn by_key(query: Query) -> (u8, u8) {
        query.account
    }
    let (sandbox, calls) = (Sandbox::new(), Cell::new(0));
    let warnings = logs::warnings(|| {
        sandbox.run(|| {
            let (user, group) = (Id::User(1), Id::Group(1));
            for ids in [[user, group], [user, group], [group, user], [user, group]] {
                assert_eq!(names(&ids, &calls), format!("{ids:?}"));
            }
            assert_eq!(calls.get(), 3);
            assert_eq!([(1, 2), (2, 1)].map(|account| by_key(query(account))), [(1, 2), (2, 1)]);
            let calls = [((1, 2), true), ((1, 2), false), ((2, 1), false)];
            let accounts = calls.map(|(account, is_online)| query(account).account(is_online).ok());
            assert_eq!(accounts, [Some((1, 2)), Some((1, 2)), None]);
        });
    });
    let of_names = Vec::from_iter(warnings.iter().filter(|it| it.contains("`names`")));
    assert_eq!(of_names.len(), 1);
    assert_mentions(of_names[0], &["by `Debug` but not by what serde writes", "key ="]);
}

#[test]
fn a_function_does_not_store_a_result_that_would_lose_something() {
    #[memoize]
    fn compared() -> io::Result<Vec<Id>> {
        Ok(vec![Id::Group(1)])
    }
    #[memoize]
    fn shown() -> Option<Query> {
        Some(query((1, 2)))
    }
    #[memoize]
    fn unequal_to_itself() -> (f32, Id) {
        (f32::NAN, Id::Group(1))
    }
    let sandbox = Sandbox::new();
    let warnings = logs::warnings(|| {
        for _ in 0..2 {
            let results =
                sandbox.run(|| (compared().unwrap(), shown().unwrap().account, unequal_to_itself().1));
            assert_eq!(results, (vec![Id::Group(1)], (1, 2), Id::Group(1)));
        }
    });
    assert_eq!(warnings.len(), 3);
    warnings.iter().for_each(|warning| assert_mentions(warning, &["serde does not write all of it"]));
}

#[test]
fn a_function_that_cannot_compare_its_result_does_not_store_a_struct_with_skipped_fields() {
    #[derive(Serialize, Deserialize)]
    struct Opaque {
        #[serde(skip)]
        body: String,
    }
    #[memoize]
    fn opaque() -> (u8, Opaque) {
        (1, Opaque { body: "text".to_owned() })
    }
    let bodies = || assert_eq!(Sandbox::new().run(|| [opaque().1.body, opaque().1.body]), ["text"; 2]);
    assert_mentions(logs::warnings(bodies).concat(), &["Opaque` is larger", "`PartialEq` or `Debug`"]);
}

#[test]
fn what_loses_nothing_hits_whatever_its_order_and_its_text() {
    #[derive(Serialize, Deserialize, Debug)]
    struct Index {
        words: HashMap<String, HashSet<char>>,
        score: f64,
        query: Query,
    }
    fn index() -> Index {
        let texts = ["a, b", "{", "}", "\"", "\\", "it's", "\\\"", "(", "]", "é: ", ""];
        let words = texts.map(|text| (text.to_owned(), texts.concat().chars().collect())).into();
        Index { words, score: f64::NAN, query: query((0, 0)) }
    }
    #[memoize(skip = calls)]
    fn rebuilt(_from: &Index, calls: &Cell<u8>) -> Index {
        add(calls);
        index()
    }
    #[memoize(skip = calls)]
    fn not_a_number(calls: &Cell<u8>) -> Vec<f32> {
        add(calls);
        vec![f32::NAN]
    }
    let (sandbox, calls) = (Sandbox::new(), Cell::new(0));
    let warnings = logs::warnings(|| {
        (0..20).for_each(|_| drop(sandbox.run(|| (rebuilt(&index(), &calls), not_a_number(&calls)))));
    });
    assert_eq!((calls.get(), warnings), (2, vec![]));
}

#[test]
fn a_skipped_field_that_is_vast_or_a_circle_is_refused_as_a_key() {
    #[derive(Serialize, Debug, Default)]
    struct Node {
        #[serde(skip)]
        weights: Vec<u8>,
        #[serde(skip)]
        next: OnceCell<Rc<Node>>,
    }
    #[memoize]
    fn weight(node: &Node) -> usize {
        node.weights.len() + usize::from(node.next.get().is_some())
    }
    let circle = Rc::new(Node::default());
    circle.next.set(Rc::clone(&circle)).unwrap();
    let vast = Node { weights: vec![0; 1 << 20], ..Node::default() };
    let warnings = logs::warnings(|| {
        assert_eq!(Sandbox::new().run(|| [&Node::default(), &vast, &circle].map(weight)), [0, 1 << 20, 1]);
    });
    assert_mentions(warnings.concat(), &["Node` holds far more than serde writes", "`skip`"]);
}

#[test]
fn an_entry_warns_once_of_a_struct_with_skipped_fields() {
    #[derive(Serialize, Deserialize, Default)]
    struct Page {
        title: String,
        #[serde(skip)]
        _body: String,
    }
    #[derive(Serialize, Deserialize, Default)]
    struct Padded {
        #[serde(alias = "old")]
        wide: u128,
        narrow: u8,
        age: Duration,
        inner: Option<Box<Padded>>,
    }
    let (_sandbox, space) = new_space();
    let warnings = logs::warnings(|| {
        for key in 0..2 {
            space.entry(key).put(&Padded::default()).unwrap();
            space.entry(key).value(|| io::Result::Ok(vec![Page::default()])).unwrap();
        }
    });
    assert_eq!(warnings.len(), 1);
    assert_mentions(&warnings[0], &["::Page`", "defaults of the skipped"]);
}
