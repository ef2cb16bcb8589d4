//! The author's side: making an artifact, packing it, naming it and mirroring it.

pub(super) mod add;
pub(super) mod add_options;
pub(super) mod bind;
pub(super) mod bind_options;
pub(super) mod create;
mod entry;
pub(super) mod mirror;
pub(super) mod pack;
mod upload;
