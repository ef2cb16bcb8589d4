//! Values that are used where they lie, so that a hit does no work that grows with their size.

#[cfg(feature = "rkyv")]
pub(crate) mod archived;
pub(super) mod stored;
