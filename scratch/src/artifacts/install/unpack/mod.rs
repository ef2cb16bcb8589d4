//! From an archive to a directory.

mod decompress;
mod destination;
pub(super) mod tar;
