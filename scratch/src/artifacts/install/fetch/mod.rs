//! From a URL to bytes.

pub(super) mod part;
mod stream;
pub(crate) mod transfer;
#[cfg(all(feature = "download", any(unix, windows)))]
mod web;
