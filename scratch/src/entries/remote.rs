//! What entries and a store that machines share tell each other.

use std::path::Path;

/// What goes into an object's name besides the request.
#[derive(Clone, Copy)]
pub(crate) struct Form {
    /// The tag of a file or directory, or the outline of a value's type without Rust's names.
    pub(crate) tag: u64,
    /// The digest of the inputs' contents.
    pub(crate) contents: u128,
}

/// What travels with a result.
#[derive(Clone, Copy)]
pub(crate) struct Description {
    pub(crate) made: u64,
    pub(crate) lifetime: Option<u64>,
    /// Of a value, without Rust's names.
    pub(crate) print: u64,
}

#[derive(Clone, Copy)]
pub(crate) enum Body<'a> {
    Value(&'a [u8]),
    Files(&'a Path),
}
