//! From a value to one scope's file.

pub(super) mod keys;
mod overrides;
mod rules;
pub(super) mod save;
pub(super) mod scope;
mod store;
mod withhold;
