//! Plain values: hashes, platforms, URLs and downloads.

pub(super) mod digest;
mod download;
pub(super) mod platform;
pub(crate) mod url;

pub use self::digest::{Sha256, TreeHash};
pub use self::download::Download;
pub use self::platform::Platform;
