//! Layered preferences: loading, and saving by the three rules.

mod cache;
mod de;
mod export;
mod functions;
pub mod inspect;
mod layers;
mod mismatch;
mod rules;
mod scope;
mod ser;
pub(crate) mod shipped;
mod snapshot;
mod store;
mod tree;
mod warnings;
mod withhold;

pub use self::functions::{
    clear_preferences, delete_preference, load_preferences, load_preferences_as, modify_preferences,
    save_preferences, set_preference,
};
pub use self::scope::Scope;
pub use self::snapshot::Preferences;

/// How the toml crate, in all its versions, passes a date through serde: a struct with one field.
const DATETIME_STRUCT: &str = "$__toml_private_Datetime";
const DATETIME_FIELD: &str = "$__toml_private_datetime";
