//! What a `macro_rules!` front hands on: `$crate [argument] [argument] …`.

use proc_macro2::{Delimiter, Group, Ident, Spacing, TokenStream, TokenTree};
use syn::parse::{Parse, ParseStream};

pub(crate) struct Call {
    /// The runtime crate, under whatever name the caller has it.
    pub(crate) runtime: TokenTree,
    pub(crate) arguments: Vec<TokenStream>,
}

impl Parse for Call {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let runtime = input.parse()?;
        let mut arguments = Vec::new();
        while !input.is_empty() {
            arguments.push(ungrouped(input.parse::<Group>()?.stream()));
        }
        Ok(Self { runtime, arguments })
    }
}

impl Call {
    /// Fails on the first argument of a macro that takes none.
    pub(crate) fn expect_no_arguments(&self, message: &str) -> syn::Result<()> {
        self.arguments.first().map_or(Ok(()), |extra| Err(syn::Error::new_spanned(extra, message)))
    }
}

/// Splits `name = value`.
pub(crate) fn named(argument: &TokenStream) -> Option<(Ident, TokenStream)> {
    let mut tokens = argument.clone().into_iter();
    match (tokens.next()?, tokens.next()?) {
        (TokenTree::Ident(name), TokenTree::Punct(sign)) if sign.as_char() == '=' => {
            let value: TokenStream = tokens.collect();
            let is_comparison = sign.spacing() == Spacing::Joint && value.to_string().starts_with('=');
            (!is_comparison).then(|| (name, ungrouped(value)))
        }
        _ => None,
    }
}

/// Removes the invisible groups of `$fragment`s, whose spans are not the user's.
fn ungrouped(tokens: TokenStream) -> TokenStream {
    match &Vec::from_iter(tokens.clone())[..] {
        [TokenTree::Group(group)] if group.delimiter() == Delimiter::None => ungrouped(group.stream()),
        _ => tokens,
    }
}
