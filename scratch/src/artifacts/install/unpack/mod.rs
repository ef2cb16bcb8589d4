//! From a download that nobody has vouched for to a directory.

mod decompress;
mod destination;
pub(crate) mod download;
pub(crate) mod names;
mod reporting;
mod sparse;
mod tar;
mod zip;
