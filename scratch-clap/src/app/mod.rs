//! The options and commands that an application puts into its own command line.

mod assignments;
mod cache;
mod config;
mod options;
mod packages;
mod yielding;

pub use self::cache::Cache;
pub use self::config::Config;
pub use self::options::Options;
