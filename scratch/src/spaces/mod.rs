//! Scratch spaces: opening, filling, finding and removing them.

#[cfg(feature = "artifacts")]
mod at_rest;
mod file_once;
mod init_once;
pub(crate) mod open;
pub(crate) mod removal;
pub(crate) mod scan;
pub(crate) mod site;
mod space;

pub use self::space::{Space, SpaceLock};
