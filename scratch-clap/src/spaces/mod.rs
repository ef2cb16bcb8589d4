//! The commands for spaces.

mod list;
mod removals;

#[cfg(feature = "cache")]
pub use self::list::list_entries;
pub use self::list::{Artifacts, largest_first, list, no_such_space, print_path};
pub use self::removals::{Removal, Removals};
