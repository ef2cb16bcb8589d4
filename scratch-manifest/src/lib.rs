//! The rules that the macros and the runtime of `scratch-spaces` must agree on, each written once:
//! package identity, valid keys, workspace roots, reading TOML, and merging preferences.
//!
//! This crate is an implementation detail with no stable interface. Depend on `scratch-spaces`.

#[cfg(feature = "artifacts")]
pub mod artifacts;
pub mod build_directory;
mod document;
mod entries;
mod error;
mod hash;
pub mod identity;
pub mod key;
mod origin;
mod pasted;
#[cfg(feature = "preferences")]
pub mod preferences;
pub mod render;
mod sorting;
pub mod spelling;
mod table;
pub mod units;
mod value;
pub mod workspace;

pub use document::{Document, MAX_FILE_BYTES, decode, is_absent};
pub use error::{Error, Fault, Result, printable};
pub use hash::SmallHash;
pub use origin::{Layer, Origin};
pub use sorting::sort_by;
pub use toml_datetime::Datetime;
pub use value::{Form, Node, Note, Table, Value};
