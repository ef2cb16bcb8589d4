//! The proc macros behind `scratch::load_preferences!` and its relatives.
//!
//! A crate that needs only compile-time preferences, such as a `no_std` one, can depend on this
//! crate alone and use [`const_preference!`]. For the rest, depend on `scratch-spaces` and use its
//! macros. They call these with `$crate` first, which is what keeps them working when the
//! dependency is renamed.

mod build_script;
mod caller;
mod compilation;
mod constant;
mod dispute;
mod error;
mod following;
mod literal;
mod markdown;
mod project;
mod read;
mod secrets;
mod settings;
mod shipping;
mod watch;
mod write;

use proc_macro::TokenStream;
use proc_macro2::Span;
use syn::parse::{ParseStream, Parser};

use crate::error::{Result, at};

fn expand(input: TokenStream, body: fn(ParseStream<'_>) -> Result<proc_macro2::TokenStream>) -> TokenStream {
    let parser = |input: ParseStream<'_>| body(input).map_err(|error| at(Span::call_site(), error));
    parser.parse(input).unwrap_or_else(syn::Error::into_compile_error).into()
}

/// A preference of the calling package, as a constant expression that needs no runtime and no `std`.
///
/// Write `const_preference!("key")` for a key that the package's manifest declares, or else
/// `const_preference!("key": Type = default)`. The type is `bool`, an integer type, `f32`,
/// `f64`, `&str`, `Duration` or a slice of these. The value comes from the project being built: its root
/// `Cargo.toml`, then its `LocalPreferences.toml`, then `SCRATCH_PREFS_<NAME>__<KEY>`. For any package but
/// the root, that project must be named by `SCRATCH_PROJECT`, which `cargo scratch init` sets up.
///
/// ```
/// use preferences_macros::const_preference;
///
/// static RING: [u8; const_preference!("ring.size": usize = 64)] = [0; _];
/// assert_eq!(RING.len(), 64);
/// ```
///
/// Without a name, a package with a constant compiles once more whenever Cargo starts in another directory. So does one
/// that only loads preferences, but not in a debug build. The build can stop only for a value that it sees, around the
/// target directory or at `PWD`, which sccache drops. With a shared target directory, a dependency cannot see what
/// `--manifest-path` or `--path` names, and one that is compiled already sees nothing.
///
/// Cargo watches only files that exist. So this creates an empty `LocalPreferences.toml` in a named project, and beside a
/// root package unless git would list it. Elsewhere, touch `Cargo.toml` after you make that file; `prefs check` tells you
/// when. A variable in mixed case counts only from the next compilation, which warns.
///
/// # Errors
/// It does not compile if the value does not fit the type, if the key is unset and has no default,
/// if a project that is not named sets it, if a layer cannot be read, or without Cargo.
#[proc_macro]
pub fn const_preference(input: TokenStream) -> TokenStream {
    expand(input, constant::expand)
}

/// The calling package's declared preferences as a Markdown table, for `#![doc = preferences_doc!()]`.
///
/// # Errors
/// It does not compile if the package declares nothing, or a declaration is bad.
#[proc_macro]
pub fn preferences_doc(input: TokenStream) -> TokenStream {
    expand(input, markdown::expand)
}

/// Implements `scratch::preference!`.
#[doc(hidden)]
#[proc_macro]
pub fn preference(input: TokenStream) -> TokenStream {
    expand(input, read::one)
}

/// Implements `scratch::load_preferences!`.
#[doc(hidden)]
#[proc_macro]
pub fn load_preferences(input: TokenStream) -> TokenStream {
    expand(input, read::all)
}

/// Implements `scratch::set_preference!` and the other macros that write.
#[doc(hidden)]
#[proc_macro]
pub fn write_preferences(input: TokenStream) -> TokenStream {
    expand(input, write::expand)
}

/// Implements `scratch::settings!`.
#[doc(hidden)]
#[proc_macro]
pub fn settings(input: TokenStream) -> TokenStream {
    expand(input, settings::expand)
}

/// Implements `scratch::build::preferences!`.
#[doc(hidden)]
#[proc_macro]
pub fn build_preferences(input: TokenStream) -> TokenStream {
    expand(input, build_script::expand)
}

/// Implements `scratch::embed_preferences!`.
#[doc(hidden)]
#[proc_macro]
pub fn embed_preferences(input: TokenStream) -> TokenStream {
    expand(input, shipping::embed)
}

/// Implements the part of `scratch::package!` that is about preferences.
#[doc(hidden)]
#[proc_macro]
pub fn with_preferences(input: TokenStream) -> TokenStream {
    expand(input, shipping::with_preferences)
}
