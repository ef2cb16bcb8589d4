//! The preference and space commands that `cargo scratch` and applications share.
//!
//! The hidden modules are for `cargo-scratch`, and have no stable interface. Their commands are
//! handed a package, so nothing here runs Cargo.

#[doc(hidden)]
pub mod names;
#[doc(hidden)]
pub mod prefs;
#[doc(hidden)]
pub mod spaces;
#[doc(hidden)]
pub mod terminal;
