//! Managed scratch directories, layered preferences and immutable artifacts for every Cargo package.
//!
//! | you have | use | it lasts |
//! |---|---|---|
//! | files that you can rebuild, such as a cache | a space: [`get_scratch!`] | until it is abandoned |
//! | a choice that a person made | a preference: `load_preferences!` | until they change it |
//! | fixed data that every machine needs, byte for byte | an artifact: `artifact!` | while something needs it |
//!
//! The macros work out which package is calling when it compiles. Everything else is found, lazily,
//! when it runs.
//!
//! ```
//! use std::io::Write;
//! # scratch::Context::temporary()?.run(|| {
//! let cache = scratch::get_scratch!("tables")?;
//! let primes = cache.file_once("primes.txt", |file| writeln!(file, "2 3 5 7"))?;
//! # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
//! ```
//!
//! # Features
//!
//! | feature | adds |
//! |---|---|
//! | `preferences` (default) | loading and saving preferences |
//! | `load-preferences` | only loading them, for a library that need not build the editor of TOML files |
//! | `cache` | entries, which are results that know when they are stale: `Space::entry` and `#[memoize]` |
//! | `rkyv` | `cache`, and `Mapped<T>`: a table that a hit maps and does not decode |
//! | `shared` | `cache` and `artifacts`, and entries that machines share through a store: the module `shared` |
//! | `artifacts` | the module `artifacts` and `artifact!`, installing from `file` URLs; all in Rust |
//! | `download` | `artifacts`, and installing from `https` and `http` URLs; needs a C compiler |
//!
//! # What can go wrong
//!
//! Every call returns one [`Error`], whose message names the file and the remedy. In your program
//! the library does not panic on input, exit or leave a thread running. Warnings go to the
//! [`log`] crate, so install a logger to see them. Only an application without one prints them, and the
//! macros and the helper for build scripts print to Cargo.
//!
//! - **No home directory, or a read-only depot.** Stored results still hit, and new ones last until the program
//!   ends. Set `SCRATCH_DEPOT_PATH` to keep them. Saving a preference and installing an artifact are errors.
//! - **A space disappears.** One that is held never does. Keep the [`Space`] of a run-time key
//!   alive while you use its files; see [`gc`] for the rules.
//! - **Tests touch real files.** Wrap them in [`Context::temporary`].
// Marks each item on docs.rs with the features that it needs.
#![cfg_attr(docsrs, feature(doc_cfg))]

#[cfg(feature = "load-preferences")]
mod app;
#[cfg(feature = "artifacts")]
mod archive;
#[cfg(feature = "artifacts")]
pub mod artifacts;
#[cfg(any(feature = "load-preferences", feature = "artifacts", feature = "cache"))]
pub mod build;
#[cfg(feature = "cache")]
mod cache;
mod context;
#[cfg(any(feature = "preferences", feature = "artifacts"))]
mod document;
mod error;
mod fs;
pub mod gc;
#[cfg(feature = "load-preferences")]
pub mod inspect;
mod macros;
mod package;
#[cfg(feature = "load-preferences")]
mod preferences;
#[cfg(any(feature = "registry", all(feature = "cache", feature = "load-preferences")))]
mod registry;
#[cfg(all(feature = "roots", any(unix, windows)))]
mod roots;
mod space_calls;
mod spaces;
mod store;
#[cfg(feature = "artifacts")]
mod url;
mod usage;

#[doc(hidden)]
#[path = "private.rs"]
pub mod __private;

#[cfg(feature = "cache")]
pub use scratch_macros::Key;
/// Keeps a function's results on disk, under its arguments, for all processes. It may be `async`.
///
/// ```
/// use std::path::Path;
///
/// #[scratch::memoize(max_age = "1d", file = source)]
/// fn count_lines(source: &Path) -> std::io::Result<usize> {
///     Ok(std::fs::read_to_string(source)?.lines().count())
/// }
/// ```
///
/// | option | meaning |
/// |---|---|
/// | `max_age = "1d"` | A result is stale after this long. |
/// | `file = ARGUMENT` | It depends on the file or directory at that path, or on each of a list of them. |
/// | `contents = ARGUMENT` | It depends on the bytes there, whatever their times. The path counts too, unless it is skipped. |
/// | `name = ARGUMENT` | Of that path, only the text counts. |
/// | `skip = ARGUMENT` | That argument, or `self`, is left out of the key. |
/// | `serde = ARGUMENT` | That argument has no [`Key`](trait@Key), and counts as serde writes it. |
/// | `key = EXPRESSION` | That value is added to the key, such as a variable that the function reads. |
/// | `stale_on_error` | On an `Err`, an older result is returned. |
/// | `patience = "0s"` | Waits no longer than this for another caller who is computing the same. |
/// | `limit = "1GiB"` | The size of all its results. This is the default. |
/// | `keep_for = "7d"` | A result that is unused for this long is deleted. |
/// | `version = N`, `version = release!()` | Results last until that changes, and not just until the program is built anew. |
/// | `shared`, `shared_across_platforms` | Other machines may fetch its results. It needs a `version` that is a number, and the feature `shared`. |
/// | `crate = PATH` | Where this library is, if the manifest does not say. |
///
/// The options for arguments and `key` may repeat. An argument that is a path must be named in one of the first four.
///
/// The result is a [`Value`]. An `Err` is not stored. If the cache cannot be used, the function logs a warning and simply runs.
/// What the function reads besides its arguments and preferences is not seen, unless `key` names it.
#[cfg(feature = "cache")]
pub use scratch_macros::memoize;
#[cfg(feature = "load-preferences")]
pub use scratch_manifest::{Layer, Origin};
pub use uuid::Uuid;

#[cfg(feature = "load-preferences")]
pub use crate::app::{App, AppBuilder};
#[cfg(feature = "rkyv")]
pub use crate::cache::mapped::archived::Mapped;
#[cfg(feature = "shared")]
pub use crate::cache::shared;
#[cfg(feature = "cache")]
pub use crate::cache::{
    batch::Batch,
    builder::EntryBuilder,
    cached::Cached,
    code::Version,
    entry::Entry,
    key::writer::{Key, KeyWriter},
    listing::EntryInfo,
    mapped_bytes::MappedBytes,
    store::Check,
    value::Value,
    wrapper::Serde,
};
pub use crate::context::{Context, with_scratch_directory};
pub use crate::error::{Error, ErrorKind, Result};
pub use crate::package::Package;
#[cfg(feature = "load-preferences")]
pub use crate::preferences::{
    Preferences, Warning, Watcher, load_preferences, load_preferences_as, watch_preferences,
};
#[cfg(feature = "preferences")]
pub use crate::preferences::{
    Scope, clear_preferences, delete_preference, edit_preferences, modify_preferences, save_preferences,
    save_preferences_as, set_preference, try_modify_preferences,
};
pub use crate::space_calls::{
    clear_all_scratchspaces, clear_scratchspaces, delete_scratch, get_scratch, scratch_dir, scratch_path,
};
pub use crate::spaces::{OwnedSpaceLock, Space, SpaceLock};
