//! What each layer holds, for `crate::inspect`.
//!
//! Its functions are inline, so only a program that calls them compiles them.

pub(crate) mod mentions;
pub(crate) mod settings;
