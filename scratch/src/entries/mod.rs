//! Entries: results that know what they were made from, and so when they are stale.

mod adopted;
mod batch;
pub(crate) mod builder;
mod cached;
pub(crate) mod canonical;
pub(crate) mod codec;
pub(crate) mod endings;
mod entry;
mod files;
mod filling;
pub(crate) mod fingerprint;
pub(crate) mod inputs;
mod link;
pub(crate) mod listing;
mod outline;
mod records;
#[cfg_attr(not(feature = "shared"), allow(dead_code))]
pub(crate) mod remote;
pub(crate) mod request;
pub(crate) mod store;
pub(crate) mod unwritten;
pub(crate) mod values;
pub(crate) mod waiting;

pub use self::batch::Batch;
pub use self::builder::EntryBuilder;
pub use self::cached::Cached;
pub use self::entry::Entry;
pub use self::listing::EntryInfo;
pub use self::store::holding::Check;
