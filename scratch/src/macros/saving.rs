//! Writing preferences.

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

/// Saves a struct or map: an [edit](crate::edit_preferences!) that assigns this value.
///
/// Only what differs from what its type loads now is written, so keys that the type lacks stay, and nothing is
/// copied from another layer. The exception is `Scope::Project`: the manifest also gets the inherited values
/// that the type uses, and then stands alone.
///
/// A change that cannot be separated from what a higher layer supplied is an error. If the type is not
/// `Deserialize`, so is any difference from such a layer.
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
/// Only what it changes is written, except that `Scope::Project` also gets the inherited values. There an undeclared
/// key is not copied if a higher layer sets another in its table, since the two may be names of one field.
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
