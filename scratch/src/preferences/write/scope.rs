//! Where a write goes.

/// The layer that a write changes.
///
/// In every scope, a write that returned is on disk. The file is written as UTF-8, and what is added is TOML 1.0.
/// Dotted keys may be regrouped, and a removed key takes only the comments on its own lines. Mode and owner stay, and
/// on Linux, macOS and Windows the access list. Other hard links and extended attributes do not.
///
/// A read-only file or directory is an error. So is a write inside an edit of the same file, and a lock that another
/// keeps for 30 seconds (`SCRATCH_LOCK_TIMEOUT`). An editor takes no lock: its change during an edit is kept, or fails
/// that call, unless it comes just before the file is replaced.
///
/// ```
/// use scratch::{Layer, Scope, load_preferences, set_preference};
/// # scratch::Context::temporary()?.run(|| {
/// set_preference!("threads", 8, scope = Scope::Depot)?;
/// assert_eq!(load_preferences!()?.origin("threads").unwrap().layer(), Layer::Depot);
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Scope {
    /// The file of an [application](crate::app!) that is installed; else `Local` where a project is
    /// active; else `Depot`. In a project, a declared secret goes to `Depot`.
    #[default]
    Auto,
    /// The first depot's `preferences/<name>.toml`: this user's choice for all projects.
    Depot,
    /// The project's root `Cargo.toml`: shared with everyone who checks it out. A save or a modification copies
    /// the inherited values into it. Once it needs nothing from below, it gets `__inherit__ = false`.
    Project,
    /// The project's `LocalPreferences.toml`: this checkout only. A write names it in the `.gitignore` beside it.
    ///
    /// A change that holds a part of a value from the user's own file is an error. That is told by an array's elements,
    /// and by texts of four or more bytes at the keys that changed. A number that is computed from one is written.
    Local,
}
