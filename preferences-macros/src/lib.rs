//! The proc macros behind `scratch::load_preferences!` and its relatives.
//!
//! A crate that needs only compile-time preferences, such as a `no_std` one, can depend on this
//! crate alone and use [`const_preference!`]. For the rest, depend on `scratch-spaces` and use its
//! macros. They call these with `$crate` first, which is what keeps them working when the
//! dependency is renamed.

mod build_script;
mod constant;
mod declared;
mod dispute;
mod following;
mod layers;
mod literal;
mod load;
mod markdown;
mod project;
mod secrets;
mod settings;
mod shipping;
mod single;
mod value_type;
mod watch;
mod write;

use proc_macro::TokenStream;

fn tokens(expansion: syn::Result<proc_macro2::TokenStream>) -> TokenStream {
    expansion.unwrap_or_else(syn::Error::into_compile_error).into()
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
/// # Errors
/// It does not compile if the value does not fit the type, if the key is unset and has no default,
/// if a project that is not named sets it, if a layer cannot be read, or without Cargo.
#[proc_macro]
pub fn const_preference(input: TokenStream) -> TokenStream {
    tokens(syn::parse(input).and_then(constant::Constant::expand))
}

/// The calling package's declared preferences as a Markdown table, for `#![doc = preferences_doc!()]`.
///
/// # Errors
/// It does not compile if the package declares nothing, or a declaration is bad.
#[proc_macro]
pub fn preferences_doc(input: TokenStream) -> TokenStream {
    tokens(markdown::expand(input.into()))
}

#[doc(hidden)]
#[proc_macro]
pub fn preference(input: TokenStream) -> TokenStream {
    tokens(syn::parse(input).and_then(single::PreferenceCall::expand))
}

#[doc(hidden)]
#[proc_macro]
pub fn settings(input: TokenStream) -> TokenStream {
    tokens(syn::parse(input).and_then(settings::Module::expand))
}

#[doc(hidden)]
#[proc_macro]
pub fn embed_preferences(input: TokenStream) -> TokenStream {
    tokens(syn::parse::Parser::parse(shipping::embed::expand, input))
}

#[doc(hidden)]
#[proc_macro]
pub fn own_table(_: TokenStream) -> TokenStream {
    tokens(shipping::own_table::expand())
}

#[doc(hidden)]
#[proc_macro]
pub fn build_preferences(input: TokenStream) -> TokenStream {
    tokens(syn::parse::Parser::parse(build_script::expand, input))
}

#[doc(hidden)]
#[proc_macro]
pub fn load_preferences(input: TokenStream) -> TokenStream {
    tokens(syn::parse(input).map(load::LoadCall::expand))
}

#[doc(hidden)]
#[proc_macro]
pub fn write_preferences(input: TokenStream) -> TokenStream {
    tokens(syn::parse(input).and_then(write::WriteCall::expand))
}
