//! From a value to one scope's file.
//!
//! `update` has the steps of every write. A save's plan is a three-way merge: `exact` or `cautious` works
//! out the caller's changes, `trial` tries them on the type, and `plan` makes the scope's table of them.

mod cautious;
mod declared;
mod directives;
pub(super) mod edit;
mod exact;
mod higher;
pub(super) mod keys;
mod likeness;
pub(super) mod modify;
mod placement;
mod plan;
mod report;
pub(super) mod save;
#[doc(hidden)]
pub(crate) mod saved;
pub(super) mod scope;
mod target;
mod trial;
mod update;
