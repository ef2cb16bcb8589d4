//! From the layers to a snapshot.

pub(crate) mod application;
pub(crate) mod cache;
#[cfg(feature = "cache")]
mod inputs;
pub(super) mod layers;
pub(crate) mod load;
mod secret_files;
pub(super) mod secret_keys;
pub(crate) mod shipped;
pub(super) mod streams;
pub(super) mod watcher;
