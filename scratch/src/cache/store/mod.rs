//! How entries lie on disk. The request decides when one is stale, and what goes into it.

pub(crate) mod checking;
pub(crate) mod eviction;
pub(crate) mod failures;
pub(crate) mod head;
pub(crate) mod holding;
mod ledger;
pub(crate) mod order;
pub(crate) mod pending;
mod rate_limit;
pub(crate) mod results;
pub(crate) mod state;
pub(crate) mod survey;
pub(crate) mod turn;
mod uses;
