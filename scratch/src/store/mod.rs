//! Making something once and whole, and noticing later that it was damaged. `init_once`, `file_once`, entries and
//! artifacts are policies on these two.
//!
//! The functions here are inline, so only a program that calls them compiles them.

pub(crate) mod fill;
pub(crate) mod list;
