//! Depots, the active project, every path, and the environment.

mod active;
#[cfg(feature = "load-preferences")]
pub(crate) mod application;
mod build_output;
mod child;
mod depot;
mod environment;
mod handle;
pub(crate) mod layout;
pub(crate) mod project;
#[cfg(feature = "cache")]
pub(crate) mod reads;
mod settings;
pub(crate) mod temporary;

pub use self::handle::{Context, with_scratch_directory};
pub(crate) use self::settings::ContextId;
#[cfg(feature = "load-preferences")]
pub(crate) use self::{depot::Depot, environment::Environment};
