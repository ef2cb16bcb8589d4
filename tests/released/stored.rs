//! Types and functions whose results a release stored. They must stay as they are.

#[derive(serde::Serialize, serde::Deserialize, PartialEq, Debug)]
pub struct Index {
    words: Vec<(String, Option<u32>)>,
    counts: std::collections::BTreeMap<String, f64>,
}

pub fn sample() -> Index {
    Index { words: vec![("a".into(), Some(1)), ("b".into(), None)], counts: [("c".into(), 0.5)].into() }
}

#[scratch::memoize(version = 7, skip = fresh)]
pub fn versioned(word: &str, fresh: &str) -> String {
    format!("{word} {fresh}")
}

/// Keys of every plainly derived shape.
#[derive(scratch::Key, serde::Serialize)]
pub struct Query {
    r#type: Kind,
    page: Page,
    pair: Pair,
    nothing: Nothing,
    others: Vec<Kind>,
}

#[derive(scratch::Key, serde::Serialize)]
enum Kind {
    Unit,
    Newtype(i8),
    Tuple(char, f32),
    Struct { flag: bool },
}

#[derive(scratch::Key, serde::Serialize)]
struct Page(u64);

#[derive(scratch::Key, serde::Serialize)]
struct Pair(String, Option<u8>);

#[derive(scratch::Key, serde::Serialize)]
struct Nothing;

pub fn query() -> Query {
    let others = vec![Kind::Newtype(-3), Kind::Tuple('é', 0.5), Kind::Struct { flag: true }];
    Query { r#type: Kind::Unit, page: Page(300), pair: Pair("a".into(), None), nothing: Nothing, others }
}

#[scratch::memoize(version = 0, skip = fresh, key = "more")]
pub fn answer(query: &Query, fresh: &str) -> std::io::Result<String> {
    Ok(format!("{} {fresh}", query.page.0))
}

impl Query {
    #[scratch::memoize(version = 2, contents = source, skip = source, skip = fresh)]
    pub fn length(&self, source: &std::path::Path, fresh: u64) -> u64 {
        source.metadata().unwrap().len() + fresh
    }
}

/// Gives `$each!` a key of each standard type, with a name for it.
macro_rules! standard_keys {
    ($each:ident) => {{
        use std::collections::*;
        use std::time::{Duration, UNIX_EPOCH};
        $each!(
            "numbers",
            (u128::MAX, -1_i64, 1.5, true, 'x', (), std::num::NonZeroU8::MIN, std::num::Wrapping(1))
        );
        $each!("texts", ("a", std::path::Path::new("a/b"), c"c", std::borrow::Cow::from("d"), Box::new("e")));
        $each!(
            "lists",
            ([1, 2], vec![b"ab"], VecDeque::from([1]), LinkedList::from([1]), BTreeSet::from([256, 1]))
        );
        $each!("set", HashSet::<u32>::from_iter(100..150));
        $each!(
            "maps",
            (HashMap::<u32, u8>::from_iter((100..150).zip(0..)), BTreeMap::from([("bb", 1), ("c", 2)]))
        );
        $each!(
            "choices",
            (Some(None::<u8>), Ok::<u8, u8>(1), Err::<u8, u8>(1), std::ops::Bound::Excluded(1))
        );
        $each!("ranges", (1..2, 1..=2, 1.., ..2));
        $each!("times", (Duration::new(1, 2), UNIX_EPOCH + Duration::new(3, 400)));
        $each!("address", std::net::SocketAddr::from(([127, 0, 0, 1], 80)));
    }};
}
pub(crate) use standard_keys;

pub fn counts() -> std::collections::HashMap<String, std::collections::HashSet<u32>> {
    (0..20).map(|number| (number.to_string(), (0..number).collect())).collect()
}
