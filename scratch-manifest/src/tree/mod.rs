//! TOML as a tree whose values know where they came from.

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
