//! Plain values: hashes, platforms and URLs.

pub(super) mod digest;
pub(super) mod platform;
pub(super) mod url;

pub use self::digest::{Sha256, TreeHash};
pub use self::platform::Platform;
