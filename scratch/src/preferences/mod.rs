//! Layered preferences. `read` makes a snapshot of the layers, and `write` changes one of them.
// What only writes need stands beside what loads use.
#![cfg_attr(not(feature = "preferences"), allow(dead_code))]

mod advice;
pub(crate) mod inspect;
pub(crate) mod read;
pub(crate) mod serde;
mod snapshot;
pub(crate) mod tree;
#[doc(hidden)]
pub mod typed;
mod warnings;
#[cfg(feature = "preferences")]
pub(crate) mod write;

pub use self::read::cache::{load_preferences, load_preferences_as};
pub use self::read::watcher::{Watcher, watch_preferences};
pub use self::snapshot::Preferences;
pub use self::warnings::Warning;
#[cfg(feature = "preferences")]
pub use self::write::calls::{
    clear_preferences, delete_preference, edit_preferences, modify_preferences, save_preferences,
    save_preferences_as, set_preference, try_modify_preferences,
};
#[cfg(feature = "preferences")]
pub use self::write::scope::Scope;
