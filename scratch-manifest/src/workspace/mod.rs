//! Projects: their files, their roots and their packages.

#[cfg(feature = "documents")]
mod lock_file;
mod paths;
#[cfg(feature = "documents")]
mod root;

pub use self::paths::*;
#[cfg(feature = "documents")]
pub use self::{lock_file::*, root::*};
