//! How entries lie on disk. The request decides when one is stale, and what goes into it.

mod allowance;
pub(crate) mod claim;
pub(crate) mod contents;
pub(crate) mod eviction;
pub(crate) mod head;
pub(crate) mod holding;
mod ledger;
pub(crate) mod results;
pub(crate) mod state;
mod uses;
