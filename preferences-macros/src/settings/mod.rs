//! `settings!`.

mod items;
mod names;

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::quote;
use syn::Token;
use syn::parse::ParseStream;

use crate::caller;
use crate::error::{Result, at};

/// Takes `$crate`, any attributes and a visibility, then `mod name`.
pub(crate) fn expand(input: ParseStream<'_>) -> Result<TokenStream> {
    let misuse = |span, problem| at(span, format!("{problem}\nhelp: write `settings!(pub mod settings);`"));
    let (runtime, start): (TokenTree, _) = (input.parse()?, input.span());
    let mut head = Vec::<TokenTree>::new();
    while !input.is_empty() && !input.peek(Token![mod]) {
        head.push(input.parse()?);
    }
    let keyword: Token![mod] = input.parse().map_err(|_| misuse(start, "`settings!` makes a module"))?;
    let name: Ident = input.parse().map_err(|_| misuse(keyword.span, "the module needs a name"))?;
    input.parse::<Option<Token![;]>>()?;
    if !input.is_empty() {
        return Err(misuse(input.span(), "the module's contents come from Cargo.toml").into());
    }
    let items =
        caller::some_declarations().and_then(|it| items::of(&it)).map_err(|it| at(name.span(), it))?;
    // One text is far quicker than quoting each field, and the compiler's lexer than the
    // unoptimized one of `proc_macro2`.
    let items = TokenStream::from(items.parse::<proc_macro::TokenStream>()?);
    Ok(quote! {
        #(#head)* mod #name {
            //! The package's settings, as its manifest declares them.
            #![allow(dead_code, unreachable_pub, unused_qualifications, clippy::all, clippy::pedantic, clippy::nursery)]
            use #runtime as runtime;
            use #runtime::__private::{serde_core as serde, typed};
            const PACKAGE: runtime::Package = #runtime::package!();
            #items
        }
    })
}
