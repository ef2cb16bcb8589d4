//! Preferences at compile time.

/// A preference of this package, as a constant expression: `const_preference!("key": Type = default)`.
///
/// The type is `bool`, an integer type, `f32`, `f64`, `&str` or a slice of these. The key is a TOML
/// dotted key. Leave out `= default` to make every project choose. For a [declared](crate::preference!)
/// key, `const_preference!("key")` is enough.
///
/// The value comes from the project being built: its root `Cargo.toml`, then its
/// `LocalPreferences.toml`, then `SCRATCH_PREFS_<NAME>__<KEY>`. Depots do not count, so that builds
/// reproduce. A change to any of the three compiles this package again.
///
/// ```
/// use scratch::const_preference;
///
/// const BUFFER_SIZE: usize = const_preference!("buffer_size": usize = 4096);
/// static MIRRORS: &[&str] = const_preference!("net.mirrors": &[&str] = &["a.example", "b.example"]);
///
/// let buffer = [0_u8; BUFFER_SIZE];
/// assert_eq!((buffer.len(), MIRRORS.len()), (4096, 2));
/// ```
///
/// An integer must fit the type on the target, and one beyond TOML's signed 64 bits goes in quotes. A float also
/// takes an integer, and a `&str` a date. From a variable, a `bool` also takes `1`, `yes`, `on` and their opposites,
/// and an empty variable is unset except for a `&str`. The default is any constant expression.
///
/// Cargo tells only the root package which project it is built for. For any other, the project must be named by
/// `SCRATCH_PROJECT`, which `cargo scratch init` sets up. The macro creates an empty `LocalPreferences.toml` there
/// if there is none, since Cargo can watch only a file that exists.
///
/// # Errors
/// It does not compile if the value does not fit the type, if the key is unset and has no default,
/// if a project that is not named sets it, if a layer cannot be read, or without Cargo.
#[macro_export]
macro_rules! const_preference {
    ($($arguments:tt)*) => {
        $crate::__private::preferences_macros::const_preference!($($arguments)*)
    };
}

/// Ships the project's preferences, those of every package, inside the binary.
///
/// Each package already carries its own table, if it can see the project. Call this at the top of `main` for where
/// it cannot, as when the program is installed from a registry. Wherever the program then runs without an active
/// project, they are the lowest layer, beneath the user's depots. Only the tables of the root `Cargo.toml` are
/// compiled in: never `LocalPreferences.toml`, a variable or a comment. Later calls do nothing.
///
/// ```
/// fn main() -> scratch::Result<()> {
///     scratch::embed_preferences!();
///     # scratch::Context::temporary()?.without_project().run(|| {
///     let backend = scratch::load_preferences!()?.get_or("backend", String::from("native"))?;
///     # assert_eq!(backend, "native");
///     Ok(())
///     # })
/// }
/// ```
///
/// # Errors
/// It does not compile if a package's preferences in the manifest are malformed or hold a declared secret, or
/// without Cargo.
#[macro_export]
macro_rules! embed_preferences {
    ($($arguments:tt)*) => {
        $crate::__private::preferences_macros::embed_preferences!($crate $($arguments)*)
    };
}

/// Loads this package's compile-time preferences in its build script: a `Result<`[`Preferences`]`>`.
///
/// It finds the same project, and gives the same values, as [`const_preference!`].
///
/// ```
/// let prefs = scratch::build::preferences!()?;
/// assert_eq!(prefs.cfg_choice("backend", &["native", "gpu"], "native")?, "native");
/// # scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`Preferences::of_project`]. It does not compile outside a build script, or without Cargo.
///
/// [`Preferences`]: crate::build::Preferences
/// [`Preferences::of_project`]: crate::build::Preferences::of_project
/// [`const_preference!`]: crate::const_preference
#[doc(hidden)]
#[macro_export]
macro_rules! __build_preferences {
    ($($arguments:tt)*) => {
        $crate::__private::preferences_macros::build_preferences!($crate $($arguments)*)
    };
}
