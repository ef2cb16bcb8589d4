//! Artifacts.

/// The directory of an artifact that this package's `Artifacts.toml` binds: a `Result<PathBuf>`.
///
/// The binding is looked up when the package compiles, for the platform that it compiles for, so
/// the program does not need the file. An edit of the file rebuilds, and an unknown name is a
/// compile error. The first call installs the artifact if no depot has it. No collection removes
/// it while the program runs, or while its executable exists.
///
/// ```toml
/// # Artifacts.toml, beside Cargo.toml
/// [greeting]
/// git-tree-sha1 = "339aad93c0f854604248ea3b7c5b7edea20625a9"
/// ```
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// # scratch::artifacts::create_artifact(|dir| std::fs::write(dir.join("foo"), "Hello, world!"))?;
/// let greeting = scratch::artifact!("greeting")?;
/// assert_eq!(std::fs::read_to_string(greeting.join("foo"))?, "Hello, world!");
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`ensure_artifact_installed`](crate::artifacts::ensure_artifact_installed). A name that is
/// bound only for other platforms is an error at run time, so that a program can do without it.
#[macro_export]
macro_rules! artifact {
    ($($argument:expr),* $(,)?) => {
        $crate::__private::scratch_macros::artifact!($crate $([$argument])*)
    };
}
