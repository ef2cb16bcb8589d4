//! The options and the commands `config` and `cache`, for an application that uses clap and `scratch-spaces`.
//!
//! ```no_run
//! #[derive(clap::Parser)]
//! struct Cli {
//!     #[command(flatten)]
//!     options: scratch_clap::Options,
//!     #[command(subcommand)]
//!     command: Command,
//! }
//!
//! #[derive(clap::Subcommand)]
//! enum Command {
//!     Config(scratch_clap::Config),
//!     Cache(scratch_clap::Cache),
//! }
//!
//! fn main() -> Result<(), Box<dyn std::error::Error>> {
//!     let cli = <Cli as clap::Parser>::parse();
//!     let app = cli.options.apply(scratch::app!()).install()?;
//!     match cli.command {
//!         Command::Config(command) => Ok(command.run(&app)?),
//!         Command::Cache(command) => Ok(command.run(&app)?),
//!     }
//! }
//! ```
//!
//! `cargo scratch` is built on the same commands. The hidden modules are for it, and have no stable
//! interface. Their commands are handed a package, so nothing here runs Cargo.

mod app;
#[doc(hidden)]
pub mod names;
#[doc(hidden)]
pub mod prefs;
#[doc(hidden)]
pub mod spaces;
#[doc(hidden)]
pub mod terminal;

pub use crate::app::{Cache, Config, Options};
#[doc(inline)]
pub use crate::terminal::Error;
