//! The tables, and the one look that each program takes at them.

use std::collections::HashMap;

use regex_automata::Input;
use regex_automata::dfa::{Automaton, dense};

#[derive(PartialEq, rkyv::Archive, rkyv::Serialize, serde::Serialize, serde::Deserialize)]
pub struct Word {
    pub rank: u32,
    pub weight: f32,
    pub stem: String,
    pub pages: Vec<u32>,
}

/// About 100 bytes for each word.
#[derive(PartialEq, rkyv::Archive, rkyv::Serialize, serde::Serialize, serde::Deserialize)]
pub struct Index {
    pub words: HashMap<String, Word>,
}

pub fn spelling(rank: u32) -> String {
    format!("word-{:016x}", u64::from(rank).wrapping_mul(0x9e37_79b9_7f4a_7c15))
}

pub fn build_index(count: u32) -> Index {
    let word = |rank| Word {
        rank,
        weight: 1.0 / (rank + 1) as f32,
        stem: format!("stem-{rank:08}"),
        pages: (0..rank % 13).map(|page| page * rank).collect(),
    };
    Index { words: (0..count).map(|rank| (spelling(rank), word(rank))).collect() }
}

pub fn use_index(index: &Index) {
    assert_eq!(index.words[&spelling(7)].stem, "stem-00000007");
}

pub fn use_archive(index: &ArchivedIndex) {
    assert_eq!(index.words[&*spelling(7)].stem, "stem-00000007");
}

/// Addresses in any script, which take some megabytes.
pub fn build_dfa() -> Vec<u8> {
    let (bytes, padding) = dense::DFA::new(r"\w{1,20}@\w{1,20}\.\w{2,6}").unwrap().to_bytes_native_endian();
    bytes[padding..].to_vec()
}

/// # Safety
/// Unless `is_validated`, the bytes must be those of [`build_dfa`].
pub unsafe fn use_dfa(bytes: &[u8], is_validated: bool) {
    // SAFETY: the caller has promised it.
    let loaded = if is_validated {
        dense::DFA::from_bytes(bytes)
    } else {
        unsafe { dense::DFA::from_bytes_unchecked(bytes) }
    };
    let found = loaded.unwrap().0.try_search_fwd(&Input::new("to zoë@example.org now")).unwrap();
    assert_eq!(found.unwrap().offset(), 19);
}

/// The way to keep a table, and its number of words. The DFA has none.
pub fn arguments() -> (String, Option<u32>) {
    let mut arguments = std::env::args().skip(1);
    (arguments.next().unwrap(), arguments.next().unwrap().parse().ok())
}

/// Prints the seconds that it takes to `store` so many bytes.
pub fn time_storing(count: u32, store: impl FnOnce(Vec<u8>)) {
    let bytes = Vec::from_iter((0..count).map(|it| (it.wrapping_mul(0x9e37_79b9) >> 24) as u8));
    let started = std::time::Instant::now();
    store(bytes);
    println!("{}", started.elapsed().as_secs_f64());
}

/// Prints the bytes of this process's memory that no other can share.
pub fn print_private_memory() {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:")).unwrap();
    println!("{}", line.trim_end_matches("kB").trim().parse::<u64>().unwrap() * 1024);
}
