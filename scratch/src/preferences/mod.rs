//! Layered preferences. `read` makes a snapshot of the layers, and `write` changes one of them.

mod advice;
pub(crate) mod inspect;
pub(crate) mod read;
pub(crate) mod serde;
mod snapshot;
pub(crate) mod tree;
#[doc(hidden)]
pub mod typed;
mod warnings;
pub(crate) mod write;

pub use self::read::cache::{load_preferences, load_preferences_as};
pub use self::read::watcher::{Watcher, watch_preferences};
pub use self::snapshot::Preferences;
pub use self::warnings::Warning;
pub use self::write::edit::edit_preferences;
pub use self::write::keys::{clear_preferences, delete_preference, set_preference};
pub use self::write::modify::{modify_preferences, try_modify_preferences};
pub use self::write::save::{save_preferences, save_preferences_as};
pub use self::write::scope::Scope;
