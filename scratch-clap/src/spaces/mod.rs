//! The commands for spaces.

pub mod clear;
#[cfg(feature = "cache")]
pub mod entries;
pub mod gc;
pub mod list;
pub mod path;
mod removals;
