//! Where a write goes.

/// The layer that a write changes.
///
/// ```
/// use scratch::{Layer, Scope, load_preferences, set_preference};
/// # scratch::Context::temporary()?.run(|| {
/// set_preference!("token", "secret", scope = Scope::Local)?;
/// assert_eq!(load_preferences!()?.origin("token").unwrap().layer(), Layer::Local);
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Scope {
    /// The file of an [application](crate::app!) that is installed; else `Project` where one is active;
    /// else `Depot`.
    #[default]
    Auto,
    /// The first depot's `preferences/<name>.toml`: this user's choice for all projects.
    Depot,
    /// The project's root `Cargo.toml`: shared with everyone who checks it out.
    Project,
    /// The project's `LocalPreferences.toml`: this checkout only, and not for version control.
    Local,
}
