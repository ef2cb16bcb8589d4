//! Which package is which.

#[cfg(feature = "documents")]
mod built;
mod name;

#[cfg(feature = "documents")]
pub use self::built::*;
pub use self::name::*;
