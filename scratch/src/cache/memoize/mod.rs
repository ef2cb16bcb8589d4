//! What `#[memoize]` expands to. Whatever goes wrong with the cache, the function is still called.

pub(crate) mod arguments;
pub(crate) mod call;
pub(crate) mod function;
pub(crate) mod returns;
