//! The artifacts that the depots have, and what is known about each.

pub(crate) mod collector;
mod contents;
pub(super) mod health;
pub(crate) mod held;
pub(crate) mod inventory;
pub(super) mod lookup;
pub(super) mod needs;
pub(super) mod overrides;
pub(crate) mod ownership;
pub(crate) mod removal;
pub(super) mod staging;
