//! Declared preferences: what `[package.metadata.scratch.declare]` says, and what follows from it.
//!
//! `manifest.rs` reads declarations, and `packed.rs` carries them from a macro into the program.
//! `resolve.rs` applies them to a package's layers, with the checks of `findings.rs`.

mod declaration;
mod findings;
mod kind;
mod manifest;
mod measures;
mod nested;
mod packed;
mod paths;
mod resolve;
mod secrets;
mod wording;

pub use declaration::{Declaration, Declarations, Meaning, overlap, same_path};
pub use findings::{Concern, Finding};
pub use kind::{Scalar, Type};
pub use manifest::Declared;
pub use measures::duration_text;
pub use nested::{leaves, node_at, node_at_mut, put, set_cleared, table_at, take};
pub use paths::Surroundings;
pub use resolve::Resolved;
pub use secrets::MASK;
pub use wording::escaped;
