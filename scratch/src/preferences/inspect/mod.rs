//! Looking into each layer, for tools such as `cargo scratch`. Nothing here writes.
//!
//! | question | call |
//! |---|---|
//! | Why does this value load, and not that one? | [`settings`] |
//! | What keeps a package's preferences from loading? | [`faults`] |
//! | Which packages have preferences? | [`mentions`], [`mentions_in_manifest`] |
//! | Which file holds a package's depot layer? | [`depot_file`] |
//! | Which project or package is this? | [`workspace_root`], [`package_of`] |
//! | Which packages own spaces? | [`recorded_packages`] |

mod mentions;
mod packages;
mod settings;

pub use self::mentions::{Mention, Place, mentions, mentions_in_manifest};
pub use self::packages::{package_of, recorded_packages, workspace_root};
pub use self::settings::{Setting, Status, depot_file, faults, settings};
