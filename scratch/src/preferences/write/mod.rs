//! From a value to one scope's file.
//!
//! A save is a three-way merge. `exact` or `cautious` works out the caller's changes, `plan` turns
//! them into the scope's table, `trial` checks that against the type, and `store` writes it.

mod cautious;
mod declared;
mod directives;
mod exact;
mod higher;
pub(super) mod keys;
mod likeness;
pub(super) mod modify;
mod plan;
mod report;
pub(super) mod save;
#[doc(hidden)]
pub(crate) mod saved;
pub(super) mod scope;
mod target;
mod trial;
