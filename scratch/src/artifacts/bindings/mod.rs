//! What an `Artifacts.toml` says.

pub(super) mod parsed;
pub(super) mod read;
