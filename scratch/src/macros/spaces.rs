//! Identity and spaces.

/// The [`Package`](crate::Package) being compiled, as a constant.
///
/// A package's library, binaries, tests, examples and build script all get the same one. Its UUID
/// follows from its name, unless the manifest pins one, as a private package with a common name or
/// a renamed one should:
///
/// ```toml
/// [package.metadata.scratch]
/// uuid = "6c6a2e73-6563-4170-8368-637461726353"
/// ```
///
/// ```
/// const ME: scratch::Package = scratch::package!();
/// assert_eq!(ME.version(), env!("CARGO_PKG_VERSION"));
/// ```
///
/// Without Cargo, this is a compile error.
#[macro_export]
macro_rules! package {
    ($($argument:expr),* $(,)?) => {
        $crate::__private::scratch_macros::package!($crate $([$argument])*)
    };
}

/// Opens a directory that only this package uses, creating it if need be: a `Result<`[`Space`]`>`.
///
/// The key is 1 to 128 of `A-Za-z0-9._+-`, with no dot first or last and no Windows device name.
/// A literal is checked at compile time, and its space is then safe from collection until the
/// process ends. With any other `AsRef<str>` it is safe while the [`Space`] lives. Keys that differ only
/// in letter case are one space on Windows and macOS.
///
/// | option | the space |
/// |---|---|
/// | `version = major`, `minor` or `patch` | `<key>-1`, `<key>-1.4` or `<key>-1.4.2`, from the caller's version without its pre-release tag; before 1.0, use `minor` |
/// | `namespace = package` | belongs to that [`Package`](crate::Package); the caller is recorded as its user |
///
/// ```
/// use scratch::{Package, get_scratch};
/// # scratch::Context::temporary()?.run(|| {
/// let downloads = get_scratch!("downloads")?;
/// let per_release = get_scratch!("compiled", version = minor)?;
/// let shared = get_scratch!("fonts", namespace = Package::GLOBAL)?;
/// let per_model = get_scratch!(format!("model-{}", 7))?;
/// assert!(downloads.is_dir() && per_model.ends_with("model-7"));
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// Without Cargo, the namespace is [`Package::GLOBAL`](crate::Package::GLOBAL).
///
/// # Errors
/// If a run-time key is not valid. Where the depot is missing or cannot be written, the space is a temporary one.
///
/// [`Space`]: crate::Space
#[macro_export]
macro_rules! get_scratch {
    ($($argument:expr),* $(,)?) => {
        $crate::__private::scratch_macros::get_scratch!($crate $([$argument])*)
    };
}

/// Removes one space, even if it is in use. It takes what [`get_scratch!`] takes. Absent is fine.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// let space = scratch::get_scratch!("compiled", version = major)?;
/// scratch::delete_scratch!("compiled", version = major)?;
/// assert!(!space.exists());
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`delete_scratch`](crate::delete_scratch()).
#[macro_export]
macro_rules! delete_scratch {
    ($($argument:expr),* $(,)?) => {
        $crate::__private::scratch_macros::delete_scratch!($crate $([$argument])*)
    };
}

/// Removes all spaces of the calling package, even those in use.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// let space = scratch::get_scratch!("cache")?;
/// scratch::clear_scratchspaces!()?;
/// assert!(!space.exists());
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`clear_scratchspaces`](crate::clear_scratchspaces()).
#[macro_export]
macro_rules! clear_scratchspaces {
    ($($argument:expr),* $(,)?) => {
        $crate::__private::scratch_macros::clear_scratchspaces!($crate $([$argument])*)
    };
}
