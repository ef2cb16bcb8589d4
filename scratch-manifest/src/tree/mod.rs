//! TOML as a tree whose values know where they came from.
//!
//! It is made from the toml crate's tree. Each value carries its file and layer through a merge, and a table finds a
//! key under any spelling.

mod document;
mod entries;
mod origin;
mod pasted;
pub mod render;
mod table;
mod value;

pub use toml_datetime::Datetime;

pub use self::document::Document;
pub use self::origin::{Layer, Origin};
pub use self::value::{Form, Node, Note, Table, Value};
