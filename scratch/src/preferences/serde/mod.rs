//! Between preferences and Rust values.
//!
//! Both directions are our own. Errors need the file and line of each value across several files, fields need their
//! other spellings, and `toml::Value::try_from` silently drops a key whose array holds a `None`.

pub(super) mod de;
pub(super) mod export;
pub(super) mod import;
pub(super) mod mismatch;
pub(super) mod pass;
mod probe;
pub(super) mod repair;
pub(crate) mod ser;

/// How the toml crate, in all its versions, passes a date through serde: a struct with one field.
const DATETIME_STRUCT: &str = "$__toml_private_Datetime";
const DATETIME_FIELD: &str = "$__toml_private_datetime";
