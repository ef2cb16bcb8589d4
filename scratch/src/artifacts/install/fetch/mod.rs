//! From a URL to bytes.

pub(super) mod part;
mod stream;
pub(crate) mod transfer;
#[cfg(feature = "download")]
mod web;
