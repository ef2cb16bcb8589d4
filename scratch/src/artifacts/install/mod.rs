//! From a binding to a directory: fetching, unpacking and checking.

pub(super) mod ensure;
pub(super) mod fetch;
pub(super) mod installer;
pub(super) mod options;
pub(super) mod part;
pub(super) mod progress;
pub(super) mod repair;
pub(super) mod sources;
#[cfg(all(feature = "download", any(unix, windows)))]
mod web;
