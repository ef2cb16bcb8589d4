//! Results that know what they were made from, and so when they are stale: entries, batches, `memoize` and sharing.

mod adopted;
pub(crate) mod batch;
pub(crate) mod builder;
pub(crate) mod cached;
pub(crate) mod code;
mod endings;
pub(crate) mod entry;
mod files;
mod fill;
mod inputs;
pub(crate) mod key;
mod link;
pub(crate) mod listing;
pub(crate) mod mapped;
pub(crate) mod mapped_bytes;
pub(crate) mod memoize;
mod records;
mod request;
#[cfg(feature = "shared")]
pub mod shared;
pub(crate) mod store;
mod tidying;
pub(crate) mod value;
mod values;
mod waiting;
pub(crate) mod wrapper;
