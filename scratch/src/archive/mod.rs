//! Archives that nobody has vouched for, and writing our own. Artifacts and shared entries both travel in them.

mod decompress;
mod destination;
pub(crate) mod download;
pub(crate) mod failure;
pub(crate) mod limits;
pub(crate) mod names;
pub(crate) mod object;
mod omissions;
mod pax;
mod reporting;
mod sparse;
mod tar;
pub(crate) mod write;
mod zip;
mod zip_directory;
