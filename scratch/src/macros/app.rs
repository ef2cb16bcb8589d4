//! Applications.

/// Starts describing this program as an application: an [`AppBuilder`](crate::AppBuilder).
///
/// Once it is installed, the application `my-app` has these layers, from the lowest:
///
/// 1. Declared defaults, what it [ships with](crate::embed_preferences!), and the depots.
/// 2. `my-app/config.toml` in the platform's directory for settings. Writes without a scope go there.
/// 3. The project and its local file, while it is being developed.
/// 4. `SCRATCH_PREFS_…`, then variables such as `MY_APP_THREADS` and `MY_APP_SERVER__PORT`.
/// 5. What is given to [`set_text`](crate::AppBuilder::set_text), then to [`flag`](crate::AppBuilder::flag).
///
/// The crate `scratch-clap` adds the options and the commands.
///
/// ```
/// # let before = scratch::Context::current();
/// # scratch::Context::temporary()?.run(|| {
/// let threads: Option<u32> = Some(8); // from the command line
/// let app = scratch::app!().name("my-app").flag("threads", threads).install()?;
///
/// assert_eq!(scratch::load_preferences!()?.get("threads")?, Some(8));
/// scratch::set_preference!("color", true)?;
/// assert_eq!(std::fs::read_to_string(app.config_file()?)?, "color = true\n");
/// # scratch::Result::Ok(()) })?; before.install(); scratch::Result::Ok(())
/// ```
///
/// # Errors
/// It does not compile where [`embed_preferences!`](crate::embed_preferences!) does not.
#[macro_export]
macro_rules! app {
    () => {{
        $crate::embed_preferences!();
        $crate::AppBuilder::new($crate::package!())
    }};
    ($($arguments:tt)+) => {
        ::core::compile_error!(
            "`app!` takes no arguments\nhelp: for another name, write `app!().name(\"my-app\")`"
        )
    };
}

/// Calls a closure whenever this package's preferences change: a `Result<`[`Watcher`](crate::Watcher)`>`.
///
/// The closure is an `FnMut(Result<Preferences>)`, and runs on a thread of its own, in the current
/// context. It gets the new values within a second of each change, an error once for each broken edit,
/// and the values again once that is mended. It is not called at the start, nor for an edit that changes
/// no value. Dropping the watcher ends the thread.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// let (sender, changes) = std::sync::mpsc::channel();
/// let _watcher = scratch::watch_preferences!(move |loaded| drop(sender.send(loaded)))?;
///
/// scratch::set_preference!("threads", 8)?;
/// assert_eq!(changes.recv().unwrap()?.get("threads")?, Some(8));
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// As [`watch_preferences`](crate::watch_preferences()).
#[macro_export]
macro_rules! watch_preferences {
    ($callback:expr $(,)?) => {
        $crate::watch_preferences(&$crate::package!(), $callback)
    };
    ($($other:tt)*) => {
        ::core::compile_error!(
            "`watch_preferences!` takes one closure\nhelp: write `watch_preferences!(move |loaded| …)`"
        )
    };
}

/// Has the linker note a package that uses preferences, for the `config` command and for results that read them.
#[cfg(any(feature = "registry", feature = "cache"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __register {
    ($package:expr) => {
        $crate::__private::inventory::submit! { $crate::__private::Registration($package) }
    };
}

/// Without `scratch-clap` or the feature `cache`, nobody asks.
#[cfg(not(any(feature = "registry", feature = "cache")))]
#[doc(hidden)]
#[macro_export]
macro_rules! __register {
    ($package:expr) => {};
}
