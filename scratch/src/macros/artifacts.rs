//! Artifacts.

/// The directory of an artifact that this package's `Artifacts.toml` binds: a `Result<PathBuf>`.
///
/// The binding is looked up when the package compiles, for the platform that it compiles for, so
/// the program does not need the file. An edit of the file rebuilds, and an unknown name is a
/// compile error. The first call installs the artifact if no depot has it. No collection removes
/// it while the program runs, or if it cannot be downloaded again.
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
///
/// let options = scratch::artifacts::InstallOptions::new().retries(10);
/// scratch::artifact!("greeting", options = &options, progress = |step| eprintln!("{} bytes", step.done))?;
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// The options cannot name another platform, since only this one's binding is compiled in. A build script
/// wants [`build::artifact!`](crate::build::artifact!).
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

/// In a build script, the artifact for the target that Cargo builds for: a `Result<PathBuf>` under `OUT_DIR`.
///
/// ```no_run
/// let library = scratch::build::artifact!("greeting")?;
/// println!("cargo::rustc-link-search=native={}", library.join("lib").display());
/// # scratch::Result::Ok(())
/// ```
///
/// The files are hard links, or else copies, so a later link step finds them whatever has become of the depot.
/// It takes `options` and `progress` as [`artifact!`](crate::artifact!) does, and a `platform` among the options
/// replaces Cargo's target. Cargo is told to watch `Artifacts.toml` and any overrides that exist. For an override's
/// directory, the path is a symbolic link where the system allows one.
///
/// # Errors
/// As [`artifact!`](crate::artifact!), and outside a build script.
#[doc(hidden)]
#[macro_export]
macro_rules! __build_artifact {
    ($($argument:expr),* $(,)?) => {
        $crate::__private::scratch_macros::build_artifact!($crate $([$argument])*)
    };
}
