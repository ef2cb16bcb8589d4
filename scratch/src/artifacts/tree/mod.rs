//! A directory as git sees it: listing, hashing, copying and sealing one.

pub(super) mod copy;
pub(super) mod hash;
mod listing;
mod modes;
mod parallel;
pub(super) mod seal;

pub(super) use self::listing::{GIT_DIRECTORY, TreeListing, beneath};
pub(super) use self::modes::Modes;
