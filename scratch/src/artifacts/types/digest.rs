//! The two hashes: of a tree, and of an archive.

use std::fmt;
use std::str::FromStr;

use scratch_manifest::artifacts::decode_hex;
use scratch_manifest::spelling::excerpt;

use crate::{Error, ErrorKind, Result};

/// The name of an artifact: the hash that git gives the same tree. It displays as 40 hex digits.
///
/// ```
/// use scratch::artifacts::TreeHash;
///
/// let hash: TreeHash = "339AAD93C0F854604248EA3B7C5B7EDEA20625A9".parse()?;
/// assert_eq!(hash.to_string(), "339aad93c0f854604248ea3b7c5b7edea20625a9");
/// assert!("339aad9".parse::<TreeHash>().is_err());
/// # scratch::Result::Ok(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TreeHash(pub(crate) [u8; 20]);

/// The checksum of an archive. It displays as 64 hex digits, as `sha256sum` prints it.
///
/// ```
/// let checksum: scratch::artifacts::Sha256 = "0f".repeat(32).parse()?;
/// assert_eq!(checksum.as_bytes(), &[15; 32]);
/// # scratch::Result::Ok(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Sha256(pub(crate) [u8; 32]);

macro_rules! hex_digest {
    ($digest:ident, $length:literal, $what:literal) => {
        impl $digest {
            /// The raw bytes.
            pub fn as_bytes(&self) -> &[u8; $length] {
                &self.0
            }
        }

        impl FromStr for $digest {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self> {
                let (shown, digits) = (excerpt(text), 2 * $length);
                let message = || format!("{shown:?} is not {}, which is {digits} hex digits", $what);
                decode_hex(text).map(Self).ok_or_else(|| Error::new(ErrorKind::Parse, message()))
            }
        }

        impl fmt::Display for $digest {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&self.0.map(|byte| format!("{byte:02x}")).concat())
            }
        }

        impl fmt::Debug for $digest {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{}({self})", stringify!($digest))
            }
        }
    };
}

hex_digest!(TreeHash, 20, "a tree hash");
hex_digest!(Sha256, 32, "a SHA-256");
