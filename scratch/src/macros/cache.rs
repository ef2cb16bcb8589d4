//! The macros of the feature `cache`.

/// The [`version`](crate::EntryBuilder::version) of a library's results: this release of the calling package, as Cargo
/// built it.
///
/// ```
/// #[scratch::memoize(version = scratch::release!())]
/// fn keywords() -> Vec<String> {
///     vec!["fn".into(), "let".into()]
/// }
/// ```
///
/// Results then outlast edits to the application, and applications share them. They end when the package's version,
/// features, constants, dependencies or compiler change. In a package that is neither from a registry nor vendored,
/// this is the same as no version.
#[macro_export]
macro_rules! release {
    ($($argument:expr),* $(,)?) => {
        $crate::__private::scratch_macros::release!($crate $([$argument])*)
    };
}
