//! The proc macros behind `scratch::package!`, `scratch::get_scratch!` and their relatives.
//!
//! Depend on `scratch-spaces` and use its macros. They call these with `$crate` first, which is
//! what keeps them working when the dependency is renamed, and then each argument in brackets.

#[cfg(feature = "artifacts")]
mod artifact;
mod call;
#[cfg(feature = "cache")]
mod key;
#[cfg(feature = "cache")]
mod memoize;
mod package;
#[cfg(feature = "cache")]
mod release;
mod space;
#[cfg(feature = "cache")]
mod surroundings;

use proc_macro::TokenStream;

use crate::call::Call;

fn expand(input: TokenStream, body: fn(Call) -> syn::Result<proc_macro2::TokenStream>) -> TokenStream {
    syn::parse(input).and_then(body).unwrap_or_else(syn::Error::into_compile_error).into()
}

/// Implements `scratch::package!`.
#[proc_macro]
pub fn package(input: TokenStream) -> TokenStream {
    expand(input, package::expand)
}

/// Implements `scratch::get_scratch!`.
#[proc_macro]
pub fn get_scratch(input: TokenStream) -> TokenStream {
    expand(input, space::get)
}

/// Implements `scratch::delete_scratch!`.
#[proc_macro]
pub fn delete_scratch(input: TokenStream) -> TokenStream {
    expand(input, space::delete)
}

/// Implements `scratch::clear_scratchspaces!`.
#[proc_macro]
pub fn clear_scratchspaces(input: TokenStream) -> TokenStream {
    expand(input, space::clear)
}

/// Implements `scratch::artifact!`.
#[cfg(feature = "artifacts")]
#[proc_macro]
pub fn artifact(input: TokenStream) -> TokenStream {
    expand(input, artifact::expand)
}

/// Implements `scratch::build::artifact!`.
#[cfg(feature = "artifacts")]
#[proc_macro]
pub fn build_artifact(input: TokenStream) -> TokenStream {
    expand(input, artifact::expand_for_build)
}

/// Implements `scratch::release!`.
#[cfg(feature = "cache")]
#[proc_macro]
pub fn release(input: TokenStream) -> TokenStream {
    expand(input, release::expand)
}

/// Makes a struct or an enum a `scratch::Key`. Every field and variant counts.
#[cfg(feature = "cache")]
#[proc_macro_derive(Key, attributes(key))]
pub fn key(item: TokenStream) -> TokenStream {
    syn::parse(item).and_then(key::expand).unwrap_or_else(syn::Error::into_compile_error).into()
}

// Documented where `scratch` exports it.
#[cfg(feature = "cache")]
#[allow(missing_docs)]
#[proc_macro_attribute]
pub fn memoize(options: TokenStream, item: TokenStream) -> TokenStream {
    // With the function still there, its callers add no errors of their own.
    let with_item =
        |error: syn::Error| [error.into_compile_error(), item.clone().into()].into_iter().collect();
    memoize::expansion::expand(options.into(), item.clone().into()).unwrap_or_else(with_item).into()
}
