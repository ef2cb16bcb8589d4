//! A library with a preference and a cache. It knows nothing of the program that uses it.

use std::collections::BTreeMap;
use std::io::{self, Write};

/// Each word of `text` with its count, the most frequent first.
pub fn count(text: &str) -> io::Result<Vec<(String, usize)>> {
    let min_length = scratch::preference!("min_length")?;
    let stop_words = stop_words()?;
    let mut counts = BTreeMap::new();
    for word in text.split(|character: char| !character.is_alphabetic()).map(str::to_lowercase) {
        if word.chars().count() >= min_length.max(1) && !stop_words.lines().any(|stop| stop == word) {
            *counts.entry(word).or_default() += 1;
        }
    }
    let mut counts = Vec::from_iter(counts);
    counts.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
    Ok(counts)
}

/// Stands for a list that a real library would download once.
fn stop_words() -> io::Result<String> {
    let lists = scratch::get_scratch!("lists")?;
    std::fs::read_to_string(lists.file_once("english.txt", |file| writeln!(file, "and\nthe"))?)
}
