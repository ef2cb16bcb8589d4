//! Where a write goes.

/// The layer that a write changes.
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
    /// The project's root `Cargo.toml`: shared with everyone who checks it out.
    Project,
    /// The project's `LocalPreferences.toml`: this checkout only. A write names it in the `.gitignore` beside it.
    Local,
}
