//! Preferences at run time.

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
/// value is in an `Option`. An empty variable counts as unset, except for a `string` that may be empty.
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
/// [`edit_preferences!`](crate::edit_preferences!), and the caller needs no serde.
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

/// Loads a type, lets a closure change it, and writes only what changed, all under one lock.
///
/// The closure gets what a load would give, and returns a `Result` whose error is `From<scratch::Error>`. On
/// `Err` or a panic nothing is written. Every other key stays as it is, and keeps being inherited.
///
/// ```
/// #[derive(Default, serde::Deserialize, serde::Serialize)]
/// #[serde(default)]
/// struct Settings {
///     runs: u32,
///     theme: String,
/// }
/// # scratch::Context::temporary()?.run(|| {
/// scratch::edit_preferences!(Settings, |settings| {
///     settings.runs += 1;
///     scratch::Result::Ok(())
/// }, scope = scratch::Scope::Depot)?;
/// assert_eq!(scratch::load_preferences!()?.to_string(), "runs = 1\n");
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`edit_preferences`](crate::edit_preferences()).
#[macro_export]
macro_rules! edit_preferences {
    ($target:ty $(, $argument:expr)* $(,)?) => {
        $crate::__private::preferences_macros::write_preferences!($crate edit_preferences(Type closure) [$target] $([$argument])*)
    };
    ($($other:tt)*) => {
        ::core::compile_error!("`edit_preferences!` takes a type first\nhelp: write `edit_preferences!(Settings, |settings| …)`")
    };
}

/// Saves a struct or map as this package's table in a scope.
///
/// Your changes are the difference between the value and what its type would load now. The scope
/// ends up as what that type loads from the scope and the layers below, plus those changes.
///
/// - A key that a higher layer sets or hides, and that you did not change, stays as it is in the scope.
/// - A change that cannot be separated from what a higher layer supplied is left out, with a warning.
/// - A project that has saved stands alone: it no longer inherits from any depot.
///
/// If the type is not `Deserialize`, changes cannot be told from what was loaded. The scope then
/// stays as it is wherever a higher layer has a say.
///
/// The write is locked, atomic and on disk on return, and changes only the values that differ.
/// To keep keys that your type does not have, or to count on what was there, use
/// [`modify_preferences!`](crate::modify_preferences!).
///
/// ```
/// use scratch::{Scope, load_preferences, save_preferences};
///
/// #[derive(serde::Deserialize, serde::Serialize)]
/// struct Settings {
///     threads: u32,
/// }
/// # scratch::Context::temporary()?.run(|| {
/// save_preferences!(&Settings { threads: 8 }, scope = Scope::Depot)?;
/// assert_eq!(load_preferences!(Settings)?.threads, 8);
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`save_preferences`](crate::save_preferences()).
#[macro_export]
macro_rules! save_preferences {
    ($($argument:expr),* $(,)?) => {
        $crate::__private::preferences_macros::write_preferences!($crate save_preferences(value) $([$argument])*)
    };
}

/// Loads, changes and saves under one lock, and returns what the closure returns.
///
/// The closure sees the scope's layer and those below it. On `Err` or a panic nothing is written.
/// What it leaves is stored in the scope, inherited values too. An undeclared key is not copied if a higher
/// layer sets another in its table, since the two may be names of one field.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// let runs = scratch::modify_preferences!(|prefs| {
///     let runs = prefs.get_or("runs", 0)? + 1;
///     prefs.set("runs", runs)?;
///     Ok(runs)
/// })?;
/// assert_eq!(runs, 1);
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`modify_preferences`](crate::modify_preferences()).
#[macro_export]
macro_rules! modify_preferences {
    ($($argument:expr),* $(,)?) => {
        $crate::__private::preferences_macros::write_preferences!($crate modify_preferences(closure) $([$argument])*)
    };
}

/// [`modify_preferences!`](crate::modify_preferences!) with an error type of your own.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// scratch::try_modify_preferences!(|prefs| -> Result<(), Box<dyn std::error::Error>> {
///     Ok(prefs.set("port", "8080".parse::<u16>()?)?)
/// })?;
/// # Ok::<(), Box<dyn std::error::Error>>(()) })?; Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// As [`try_modify_preferences`](crate::try_modify_preferences()).
#[macro_export]
macro_rules! try_modify_preferences {
    ($($argument:expr),* $(,)?) => {
        $crate::__private::preferences_macros::write_preferences!($crate try_modify_preferences(closure) $([$argument])*)
    };
}

/// Removes this package's table from a scope, so that the layers below show again.
///
/// ```
/// use scratch::{Scope, clear_preferences, load_preferences, set_preference};
/// # scratch::Context::temporary()?.run(|| {
/// set_preference!("threads", 2, scope = Scope::Depot)?;
/// set_preference!("threads", 8)?;
/// clear_preferences!()?;
/// assert_eq!(load_preferences!()?.get("threads")?, Some(2));
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`clear_preferences`](crate::clear_preferences()).
#[macro_export]
macro_rules! clear_preferences {
    ($($argument:expr),* $(,)?) => {
        $crate::__private::preferences_macros::write_preferences!($crate clear_preferences() $([$argument])*)
    };
}

/// Sets one dotted key in a scope. Every other key keeps inheriting.
///
/// The key then loads as this value: a table replaces an inherited one, and `None` hides it.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// scratch::set_preference!("server.port", 8080)?;
/// assert_eq!(scratch::load_preferences!()?.get("server.port")?, Some(8080));
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`set_preference`](crate::set_preference()).
#[macro_export]
macro_rules! set_preference {
    ($($argument:expr),* $(,)?) => {
        $crate::__private::preferences_macros::write_preferences!($crate set_preference(key value) $([$argument])*)
    };
}

/// Removes one dotted key from a scope, so that it is inherited again. Absent is fine.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// scratch::set_preference!("server.port", 8080)?;
/// scratch::delete_preference!("server.port")?;
/// assert!(scratch::load_preferences!()?.is_empty());
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`delete_preference`](crate::delete_preference()).
#[macro_export]
macro_rules! delete_preference {
    ($($argument:expr),* $(,)?) => {
        $crate::__private::preferences_macros::write_preferences!($crate delete_preference(key) $([$argument])*)
    };
}
