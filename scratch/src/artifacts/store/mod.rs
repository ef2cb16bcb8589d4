//! The artifacts that the depots have, and what is known about each.

pub(crate) mod collector;
pub(super) mod damage;
mod executables;
pub(crate) mod held;
pub(crate) mod inventory;
pub(super) mod lookup;
pub(super) mod needs;
pub(super) mod overrides;
mod ownership;
pub(crate) mod removal;
mod staging;

pub(super) use self::held::HeldArtifact;
pub(super) use self::needs::Need;
pub(super) use self::staging::Staging;
