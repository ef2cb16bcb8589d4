//! Runs the code in the README and the manual as doctests; see `build.rs`.

#[cfg(doctest)]
include!(concat!(env!("OUT_DIR"), "/manual.rs"));
