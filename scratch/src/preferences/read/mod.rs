//! From the layers to a snapshot.

pub(super) mod cache;
pub(super) mod layers;
pub(crate) mod shipped;
