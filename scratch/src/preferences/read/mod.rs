//! From the layers to a snapshot.

pub(super) mod application;
pub(crate) mod cache;
pub(super) mod layers;
pub(crate) mod load;
pub(super) mod secret_keys;
pub(crate) mod shipped;
pub(super) mod watcher;
