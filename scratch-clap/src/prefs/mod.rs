//! The commands for preferences.

pub mod check;
pub mod describe;
pub mod edit;
pub mod get;
pub mod list;
mod origin;
mod schema;
pub mod subject;
pub mod template;
mod value;
pub mod write;
