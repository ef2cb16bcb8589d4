//! `#[memoize]`.

pub(crate) mod expansion;
mod function;
mod options;
