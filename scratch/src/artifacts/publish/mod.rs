//! The author's side: making an artifact, packing it and naming it.

pub(super) mod bind;
pub(super) mod create;
pub(super) mod pack;
