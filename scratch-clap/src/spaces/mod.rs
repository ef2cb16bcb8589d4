//! The commands for spaces.

pub mod clear;
pub mod gc;
pub mod list;
pub mod path;
mod removals;
