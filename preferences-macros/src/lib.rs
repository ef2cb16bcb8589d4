//! The proc macros behind `scratch::load_preferences!` and its relatives.
//!
//! Depend on `scratch-spaces` and use its macros. They call these with `$crate` first, which is
//! what keeps them working when the dependency is renamed.

mod load;
mod write;

use proc_macro::TokenStream;

fn tokens(expansion: syn::Result<proc_macro2::TokenStream>) -> TokenStream {
    expansion.unwrap_or_else(syn::Error::into_compile_error).into()
}

#[doc(hidden)]
#[proc_macro]
pub fn load_preferences(input: TokenStream) -> TokenStream {
    tokens(syn::parse(input).map(load::Load::expand))
}

#[doc(hidden)]
#[proc_macro]
pub fn write_preferences(input: TokenStream) -> TokenStream {
    tokens(syn::parse(input).and_then(write::Write::expand))
}
