//! How entries are stored. `cache/` decides when one is stale, and what goes into it.

#[cfg(feature = "cache")]
mod allowance;
#[cfg(feature = "cache")]
pub(crate) mod claim;
#[cfg(feature = "cache")]
pub(crate) mod contents;
#[cfg(feature = "cache")]
pub(crate) mod eviction;
#[cfg(feature = "cache")]
pub(crate) mod head;
#[cfg(feature = "cache")]
pub(crate) mod holding;
#[cfg(feature = "cache")]
mod ledger;
#[cfg(feature = "cache")]
pub(crate) mod results;
#[cfg(feature = "cache")]
pub(crate) mod store;
pub(crate) mod summary;
#[cfg(feature = "cache")]
mod uses;
