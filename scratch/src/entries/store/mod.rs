//! How entries lie on disk. The request decides when one is stale, and what goes into it.

pub(crate) mod entry_lock;
pub(crate) mod eviction;
pub(crate) mod file_list;
pub(crate) mod head;
pub(crate) mod holding;
mod ledger;
mod rate_limit;
pub(crate) mod results;
pub(crate) mod state;
mod uses;
