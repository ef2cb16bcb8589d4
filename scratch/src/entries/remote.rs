//! What entries ask of a store that machines share. `shared/`, a layer above, answers.

use std::path::Path;

use super::request::Request;

pub(crate) trait Remote: Sync {
    /// `None` for a miss, whatever its cause. Files are put at `files`, which does not exist yet.
    fn fetch(&self, request: &Request, form: Form, files: Option<&Path>) -> Option<(Description, Vec<u8>)>;

    /// A failure is only logged.
    fn upload(&self, request: &Request, form: Form, description: Description, body: Body<'_>);
}

pub(crate) struct Sharing {
    pub(crate) remote: &'static dyn Remote,
    pub(crate) is_across_platforms: bool,
}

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
