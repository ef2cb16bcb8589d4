//! Entries: results that know what they were made from, and so when they are stale.

pub(crate) mod builder;
mod canonical;
pub(crate) mod codec;
mod entry;
mod inputs;
pub(crate) mod request;
pub(crate) mod store;
mod suspended;

pub use self::builder::EntryBuilder;
pub use self::entry::Entry;
