//! A directory as git sees it: listing, hashing, copying and sealing one.

pub(super) mod copy;
pub(super) mod hash;
mod listing;
mod modes;
pub(super) mod seal;

pub(super) use self::listing::TreeListing;
pub(super) use self::modes::Modes;
