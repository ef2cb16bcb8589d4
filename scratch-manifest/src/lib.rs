//! The rules that the macros and the runtime of `scratch-spaces` must agree on, each written once:
//! package identity, valid keys, workspace roots, reading TOML, and merging preferences.
//!
//! This crate is an implementation detail with no stable interface. Depend on `scratch-spaces`.

#[cfg(feature = "artifacts")]
pub mod artifacts;
pub mod build_directory;
mod error;
mod file;
mod hash;
pub mod identity;
pub mod key;
#[cfg(feature = "preferences")]
pub mod preferences;
mod sorting;
pub mod spelling;
#[cfg(feature = "documents")]
mod tree;
pub mod units;
pub mod workspace;

pub use error::{Error, Fault, Result, printable};
pub use file::{MAX_FILE_BYTES, decode, is_absent, read_limited};
pub use hash::SmallHash;
pub use sorting::sort_by;
#[cfg(feature = "documents")]
pub use tree::*;
