//! The fronts of the proc macros. They pass `$crate` on, so renaming the dependency is harmless,
//! and they let rustc split the arguments, so the proc macros need no parser for expressions.

#[cfg(feature = "load-preferences")]
mod app;
#[cfg(feature = "artifacts")]
mod artifacts;
#[cfg(feature = "cache")]
mod cache;
#[cfg(feature = "load-preferences")]
mod compile_time;
#[cfg(feature = "load-preferences")]
mod preferences;
#[cfg(feature = "preferences")]
mod saving;
mod spaces;
