//! What `#[memoize]` expands to. Whatever goes wrong with the cache, the function is still called.

pub(crate) mod call;
mod code;
pub(crate) mod function;
pub(crate) mod returns;
pub(crate) mod shown;
