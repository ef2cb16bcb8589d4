//! Writing and reading tar archives.

mod decompress;
mod destination;
pub(super) mod pack;
pub(super) mod unpack;
