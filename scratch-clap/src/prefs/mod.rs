//! The commands for preferences.

pub mod check;
pub mod get;
pub mod list;
mod origin;
mod value;
pub mod write;
