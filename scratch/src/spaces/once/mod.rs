//! Work that is done once among all threads and processes: filling a space, and writing one file.

mod earlier;
pub(super) mod file;
pub(super) mod fill;
mod journal;
mod written;
