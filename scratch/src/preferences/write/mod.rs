//! The one write: lock, load, change, load again to check, and store.
//!
//! `transaction` has those steps, and each of `calls` is a few lines on it. `changes` says how two values differ,
//! `copying` refuses what would leak, `typed` adds what only the caller's type knows, and `keys` makes one change in
//! the table of a `file`.

pub(super) mod calls;
mod changes;
mod copying;
mod elements;
mod file;
mod ignore;
mod keys;
mod placement;
mod reloading;
#[doc(hidden)]
pub(crate) mod saved;
pub(super) mod scope;
mod standing;
mod transaction;
mod typed;
