//! The artifacts that the depots have, and what is known about each.

pub(crate) mod held;
pub(crate) mod inventory;
pub(super) mod needs;
pub(super) mod overrides;
pub(super) mod staging;
pub(super) mod verify;
