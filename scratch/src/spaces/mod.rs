//! Scratch spaces: opening, filling, finding and removing them.

pub(crate) mod links;
mod once;
pub(crate) mod open;
mod ownership;
pub(crate) mod removal;
pub(crate) mod scan;
pub(crate) mod site;
mod space;
pub(crate) mod stand_in;

pub use self::space::{OwnedSpaceLock, Space, SpaceLock};
