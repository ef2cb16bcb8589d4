//! Plain values: hashes, platforms and downloads.

mod digest;
mod download;
pub(super) mod platform;

pub use self::digest::{Sha256, TreeHash};
pub use self::download::Download;
pub use self::platform::Platform;
