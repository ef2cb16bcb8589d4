//! Reading `Artifacts.toml`, and choosing among the entries of one name.

mod entry;
mod file;
mod tags;

pub use entry::{DOWNLOAD, Entry, HASH, LAZY, SHA256, URL, decode_hex, tags_of};
pub use file::{ArtifactsFile, FILE_NAME};
pub use tags::{Tags, Target};
