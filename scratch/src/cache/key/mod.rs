//! Keys as bytes that are equal just when the keys are. They are hashed, and never read back.

mod serialized;
mod standard;
pub(crate) mod writer;
