//! Entries: results that know what they were made from, and so when they are stale.

mod builder;
mod canonical;
mod codec;
mod entry;
mod inputs;
pub(crate) mod memoize;
mod request;
mod suspended;

pub use self::builder::EntryBuilder;
pub use self::entry::Entry;
