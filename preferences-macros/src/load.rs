//! `load_preferences!`.

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;
use syn::parse::{Parse, ParseStream};

/// `$crate`, then nothing, `[a type]`, or `(tokens that are no type)`.
pub(crate) struct LoadCall {
    runtime: TokenTree,
    target: Option<TokenStream>,
}

impl Parse for LoadCall {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let runtime = input.parse()?;
        let is_type = input.peek(syn::token::Bracket);
        let target = match input.parse::<Option<TokenTree>>()? {
            Some(TokenTree::Group(group)) if is_type => Some(group.stream()),
            Some(TokenTree::Group(group)) => {
                let message = "`load_preferences!` takes nothing, or one type\n\
                    help: write `load_preferences!(Settings)`, or `load_preferences!()?.get(\"key\")` for one value";
                return Err(syn::Error::new_spanned(group.stream(), message));
            }
            _ => None,
        };
        Ok(Self { runtime, target })
    }
}

impl LoadCall {
    pub(crate) fn expand(self) -> TokenStream {
        let Self { runtime, target } = self;
        match target {
            Some(target) => quote!(#runtime::load_preferences_as::<#target>(&#runtime::package!())),
            None => quote!(#runtime::load_preferences(&#runtime::package!())),
        }
    }
}
