//! What an `Artifacts.toml` says, and changing that.

pub(super) mod edit;
pub(super) mod options;
pub(super) mod read;
