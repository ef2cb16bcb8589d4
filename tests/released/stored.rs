//! A type and a function whose results a release stored. They must stay as they are.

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
