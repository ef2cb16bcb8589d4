//! Keeps each table with this library.

use scratch::{Mapped, MappedBytes, memoize};
use starts::*;

#[memoize]
fn mapped(count: u32) -> scratch::Result<Mapped<Index>> {
    Mapped::new(&build_index(count))
}

#[memoize]
fn decoded(count: u32) -> Index {
    build_index(count)
}

#[memoize]
fn automaton() -> MappedBytes {
    build_dfa().into()
}

fn main() {
    let (way, count) = arguments();
    match (way.as_str(), count) {
        // SAFETY: they are this build's own bytes.
        ("mapped", None) => unsafe { use_dfa(&automaton(), false) },
        ("mapped", Some(count)) => use_archive(&mapped(count).unwrap()),
        ("decoded", Some(count)) => use_index(&decoded(count)),
        ("bytes", Some(count)) => {
            let entry = scratch::get_scratch!("bytes").unwrap().entry(std::process::id());
            return time_storing(count, |bytes| drop(entry.value(|| scratch::Result::Ok(bytes)).unwrap()));
        }
        _ => panic!("no such way"),
    }
    print_private_memory();
}
