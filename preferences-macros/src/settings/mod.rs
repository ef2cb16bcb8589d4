//! `settings!`.

mod code;
mod names;
mod shape;

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::quote;
use scratch_manifest::printable;
use syn::parse::{Parse, ParseStream};
use syn::{Error, Token};

use crate::declared;

/// `$crate`, any attributes and a visibility, then `mod name`.
pub(crate) struct Module {
    runtime: TokenTree,
    head: TokenStream,
    name: Ident,
}

impl Parse for Module {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let misuse = |span, problem: &str| {
            Error::new(span, format!("{problem}\nhelp: write `settings!(pub mod settings);`"))
        };
        let runtime = input.parse()?;
        let start = input.span();
        let mut head = TokenStream::new();
        while !input.is_empty() && !input.peek(Token![mod]) {
            head.extend([input.parse::<TokenTree>()?]);
        }
        let keyword: Token![mod] = input.parse().map_err(|_| misuse(start, "`settings!` makes a module"))?;
        let name = input.parse().map_err(|_| misuse(keyword.span, "the module needs a name"))?;
        input.parse::<Option<Token![;]>>()?;
        if !input.is_empty() {
            return Err(misuse(input.span(), "the module's contents come from Cargo.toml"));
        }
        Ok(Self { runtime, head, name })
    }
}

impl Module {
    pub(crate) fn expand(self) -> syn::Result<TokenStream> {
        let Self { runtime, head, name } = self;
        let declared = declared::require_some(name.span())?;
        let shapes = shape::of(&declared.declarations)
            .map_err(|problem| Error::new(name.span(), printable(&problem)))?;
        // One text is far quicker than quoting each field, and the compiler's lexer than the
        // unoptimized one of `proc_macro2`.
        let items = code::items(&shapes).parse::<proc_macro::TokenStream>();
        let items = TokenStream::from(items.map_err(|error| Error::new(name.span(), error))?);
        Ok(quote! {
            #head mod #name {
                //! The package's settings, as its manifest declares them.
                #![allow(dead_code, unreachable_pub, unused_qualifications, clippy::all, clippy::pedantic, clippy::nursery)]
                use #runtime as runtime;
                const PACKAGE: runtime::Package = #runtime::package!();
                #items
            }
        })
    }
}
