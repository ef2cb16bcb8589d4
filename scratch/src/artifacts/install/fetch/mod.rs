//! From a URL to bytes.

#[cfg(feature = "download")]
mod http;
#[cfg(feature = "download")]
mod proxy;
pub(super) mod transfer;
