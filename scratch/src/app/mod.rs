//! A program with a file, variables and flags of its own.
//!
//! Its functions are inline or generic, so only a program that uses them compiles them.

mod builder;
mod flags;
mod installed;
mod template;

pub use self::builder::AppBuilder;
pub use self::installed::App;
