//! Loading preferences at run time.

/// One declared preference of this package, with its declared type.
///
/// ```toml
/// [package.metadata.scratch.declare]
/// threads = { type = "u32", default = 4, min = 1, max = 256, doc = "Worker threads." }
/// token = { type = "string", secret = true }
/// ```
///
/// ```ignore
/// let threads: u32 = scratch::preference!("threads")?;
/// let token: Option<String> = scratch::preference!("token")?;
/// ```
///
/// `string` gives a `String`, `path` a `PathBuf`, `duration` a `Duration`, `size` a `u64`, and `[T]` a `Vec`.
/// A `table`, or a key beneath one, gives whichever `Deserialize` type you ask for. Without a default, the
/// value is in an `Option`. An empty variable counts as unset, except for a `string` that may be empty and
/// is no secret.
///
/// # Errors
/// If a layer cannot be read, or this key's value breaks its declaration. It does not compile if the
/// key is not declared, or a declaration is bad.
#[macro_export]
macro_rules! preference {
    ($($arguments:tt)*) => {
        $crate::__private::preferences_macros::preference!($crate $($arguments)*)
    };
}

/// A module with this package's [declared preferences](crate::preference!) as types.
///
/// ```toml
/// [package.metadata.scratch.declare]
/// backend = { choices = ["native", "gpu"], default = "native" }
/// timeout = { type = "duration", default = "90s" }
/// "server.port" = { type = "u16", default = 8080 }
/// ```
///
/// ```ignore
/// scratch::settings!(pub mod settings);
///
/// let settings: settings::Settings = settings::load()?;
/// if settings.backend == settings::Backend::Gpu { serve(settings.server.port, settings.timeout) }
/// ```
///
/// Dotted keys become nested structs, and `choices` of strings an enum. Each is named after its whole key, as
/// `Server` and `ServerMode`. A field without a default is an `Option`, and a `table` is a
/// [`Preferences`](crate::Preferences). `Debug` masks secrets. `Settings` also works with
/// `edit_preferences!`, and the caller needs no serde.
///
/// Fields are in snake case, and a keyword is a raw name such as `r#type`.
///
/// # Errors
/// It does not compile if the package declares nothing, a declaration is bad, or two keys or choices would
/// get the same name.
#[macro_export]
macro_rules! settings {
    ($($arguments:tt)*) => {
        $crate::__private::preferences_macros::settings!($crate $($arguments)*);
    };
}

/// This package's [declared preferences](crate::preference!) as a Markdown table, for its documentation.
///
/// ```ignore
/// //! # Preferences
/// #![doc = scratch::preferences_doc!()]
/// ```
///
/// # Errors
/// It does not compile if the package declares nothing, or a declaration is bad.
#[macro_export]
macro_rules! preferences_doc {
    ($($arguments:tt)*) => {
        $crate::__private::preferences_macros::preferences_doc!($($arguments)*)
    };
}

/// Loads this package's preferences: a `Result<`[`Preferences`]`>`, or given a type, a `Result<T>`.
///
/// The layers merge key by key, and a later one wins:
///
/// | layer | where |
/// |---|---|
/// | default | what the package [declares](crate::preference!) |
/// | shipped | what `embed_preferences!()` compiled in, when there is no active project |
/// | depots, last to first | `preferences/<name>.toml` |
/// | project | the root `Cargo.toml`: `[workspace.metadata.preferences.<name>]`, then `[package.…]` |
/// | local | `[<name>]` in `LocalPreferences.toml` beside it |
/// | environment | `SCRATCH_PREFS_<NAME>__<KEY>` |
///
/// The result is always current, costs one `stat` for each file when nothing changed, and is empty
/// when nothing is set. Loading writes nothing.
///
/// ```
/// use scratch::load_preferences;
///
/// #[derive(Default, serde::Deserialize)]
/// #[serde(default)]
/// struct Settings {
///     threads: u32,
/// }
/// # scratch::Context::temporary()?.run(|| {
/// let backend = load_preferences!()?.get_or("backend", String::from("native"))?;
/// let settings = load_preferences!(Settings)?;
/// assert_eq!((backend.as_str(), settings.threads), ("native", 0));
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If a layer's file or variable cannot be read or parsed, or the values do not fit the type.
///
/// [`Preferences`]: crate::Preferences
#[macro_export]
macro_rules! load_preferences {
    () => {
        $crate::__private::preferences_macros::load_preferences!($crate)
    };
    ($target:ty $(,)?) => {
        $crate::__private::preferences_macros::load_preferences!($crate [$target])
    };
    ($($other:tt)*) => {
        $crate::__private::preferences_macros::load_preferences!($crate ($($other)*))
    };
}
