//! Archives that nobody has vouched for, and writing our own. Artifacts and shared entries both travel in them.
#![cfg_attr(not(any(unix, windows)), allow(dead_code))]

mod decompress;
mod destination;
pub(crate) mod download;
pub(crate) mod failure;
pub(crate) mod git;
pub(crate) mod limits;
pub(crate) mod names;
mod omissions;
mod pax;
mod reporting;
mod sparse;
mod tar;
pub(crate) mod write;
// In a browser the zip crate would make every program need wasm-bindgen.
#[cfg(any(unix, windows))]
mod zip;
#[cfg(any(unix, windows))]
mod zip_directory;
