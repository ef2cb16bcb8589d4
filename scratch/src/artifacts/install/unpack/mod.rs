//! From a download that nobody has vouched for to a directory.

mod decompress;
mod destination;
pub(crate) mod download;
pub(crate) mod names;
mod pax;
mod reporting;
pub(crate) mod rules;
mod sparse;
mod tally;
mod tar;
mod zip;
