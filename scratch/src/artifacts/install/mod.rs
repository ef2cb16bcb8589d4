//! From a binding to a directory: fetching, unpacking and checking.

pub(super) mod ensure;
mod failure;
mod fetch;
pub(super) mod options;
pub(super) mod progress;
mod sources;
mod unpack;
