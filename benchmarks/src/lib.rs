//! The work that this library and its peers are each given.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

macro_rules! settings {
    ($($number:ident $text:ident)*) => {
        /// Twenty keys.
        #[derive(Default, Deserialize, Serialize)]
        pub struct Settings {
            $(pub $number: u32, pub $text: String,)*
        }

        /// The twenty keys as TOML.
        pub const SETTINGS: &str =
            concat!($(stringify!($number), " = 7\n", stringify!($text), " = \"some text\"\n",)*);
    };
}

settings!(n0 s0 n1 s1 n2 s2 n3 s3 n4 s4 n5 s5 n6 s6 n7 s7 n8 s8 n9 s9);

/// The platform's directories for this package, as users of `directories` get them.
#[inline]
pub fn project_directories() -> directories::ProjectDirs {
    directories::ProjectDirs::from("", "", "benchmarks").unwrap()
}

/// A cache directory without this library.
#[inline]
pub fn peer_cache() -> PathBuf {
    let cache = project_directories().cache_dir().join("cache");
    std::fs::create_dir_all(&cache).unwrap();
    cache
}
