//! The options and commands that an application puts into its own command line.

mod assignments;
mod cache;
mod config;
mod error;
mod options;
mod packages;
mod shared;
mod yielding;

pub use self::cache::Cache;
pub use self::config::Config;
pub use self::error::Error;
pub use self::options::Options;
