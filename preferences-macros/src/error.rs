//! Mistakes, and the tokens that they point at.

use proc_macro2::Span;
use syn::parse::ParseStream;

/// Fails with a `syn::Error` where some of the user's tokens are at fault, and otherwise with a message.
pub(crate) type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Makes an error point at `span`, unless it has a place already.
pub(crate) fn at(span: Span, error: impl Into<Box<dyn std::error::Error>>) -> syn::Error {
    match error.into().downcast() {
        Ok(placed) => *placed,
        Err(error) => syn::Error::new(span, scratch_manifest::printable(&error.to_string())),
    }
}

/// Fails with `message` on whatever is left of the arguments.
pub(crate) fn expect_end(input: ParseStream<'_>, message: &str) -> syn::Result<()> {
    let extra: proc_macro2::TokenStream = input.parse()?;
    if extra.is_empty() { Ok(()) } else { Err(syn::Error::new_spanned(extra, message)) }
}
