//! Work that is done once among all threads and processes: filling a space, and writing one file.
//!
//! The functions here are inline, so only a program that calls them compiles them.

#[cfg(feature = "artifacts")]
pub(super) mod at_rest;
pub(super) mod file;
pub(super) mod fill;
mod journal;
mod leftovers;
mod state;
mod tree;
mod turn;
mod witnesses;
mod written;
