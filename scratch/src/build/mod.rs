//! For build scripts: preferences and `cfg`s made from them, prebuilt libraries, and builds that outlive `cargo clean`.
//!
//! Add `scratch-spaces` to `[build-dependencies]`, and in `build.rs`:
//!
//! ```
//! fn main() -> scratch::Result<()> {
//!     let prefs = scratch::build::preferences!()?;
//!     prefs.cfg_choice("backend", &["native", "gpu"], "native")?; // #[cfg(backend = "gpu")]
//!     prefs.cfg_flag("trace.calls", false)?; // #[cfg(trace_calls)]
//!     Ok(())
//! }
//! ```
//!
//! This is the one part of the library that prints: it tells Cargo what to watch, and which `cfg`s
//! to set and to expect. Cargo then no longer runs the script after every change in the package, so
//! print `cargo::rerun-if-changed` for any other file that it reads.
//!
//! Cargo watches files by their times, so `touch` a manifest or an `Overrides.toml` that you move into place. It can
//! watch only a file that exists, so `artifact!` leaves an empty `Overrides.toml` in the depot. An override is linked,
//! not copied, and keeps its times. Where the home directory is read-only, set `SCRATCH_DEPOT_PATH`.
//!
//! Cargo watches variables by name. One in mixed case counts only from the script's next run, which warns.

#[cfg(feature = "artifacts")]
pub(crate) mod bound;
mod directive;
#[cfg(feature = "cache")]
mod kept;
#[cfg(any(feature = "artifacts", feature = "cache"))]
mod out_dir;
#[cfg(feature = "artifacts")]
mod overrides;
#[cfg(feature = "load-preferences")]
mod prefs;

#[cfg(feature = "cache")]
pub use self::kept::keep;
#[cfg(feature = "load-preferences")]
pub use self::prefs::Preferences;
#[cfg(feature = "artifacts")]
#[doc(inline)]
pub use crate::__build_artifact as artifact;
#[cfg(feature = "load-preferences")]
#[doc(inline)]
pub use crate::__build_preferences as preferences;
