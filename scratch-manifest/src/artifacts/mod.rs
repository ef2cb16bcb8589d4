//! Reading `Artifacts.toml`, and choosing among the entries of one name.

mod entry;
mod file;
mod tags;

pub use entry::{
    BindingEntry, DOWNLOAD, DownloadEntry, FILE, HASH, LAZY, SHA256, SIZE, STRIP, URL, decode_hex,
    is_file_name, tags_of,
};
pub use file::{ArtifactsFile, FILE_NAME, FILE_NAMES};
pub use tags::{Tags, Target};
