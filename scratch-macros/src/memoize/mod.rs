//! `#[memoize]`.

pub(crate) mod expansion;
mod function;
mod included;
mod manifest;
mod options;
mod sources;
