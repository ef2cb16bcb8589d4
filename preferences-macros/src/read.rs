//! `preference!` and `load_preferences!`.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::quote;
use syn::parse::ParseStream;
use syn::{Error, LitStr, Token};

use crate::error::{Result, at, expect_end};
use crate::{caller, literal};

/// Takes `$crate "key"`.
pub(crate) fn one(input: ParseStream<'_>) -> Result<TokenStream> {
    let (runtime, start): (TokenTree, _) = (input.parse()?, input.span());
    let help =
        "help: write `preference!(\"key\")`; for a key that is computed, `load_preferences!()?.get(key)`";
    let key: LitStr =
        input.parse().map_err(|_| at(start, format!("the key must be a string literal\n{help}")))?;
    input.parse::<Option<Token![,]>>()?;
    let too_many = "too many arguments: the type and the default come from Cargo.toml";
    expect_end(input, &format!("{too_many}\n{help}"))?;
    let declaration = caller::declaration_of(&key.value()).map_err(|error| at(key.span(), error))?;
    // A table is free-form, so the caller chooses its type.
    let (parts, rust_type, has_default) = match declaration {
        Some(it) => (it.key, literal::owned_type(it.kind, "_").parse()?, it.default.is_some()),
        None => (caller::parts_of(&key.value())?, quote!(_), false),
    };
    let function = if has_default { quote!(preference_with_default) } else { quote!(preference) };
    let parts = parts.iter().map(|part| literal::string(part));
    Ok(quote!(#runtime::__private::#function::<#rust_type>(&#runtime::package!(), &[#(#parts),*])))
}

/// Takes `$crate`, then nothing, `[a type]`, or `(tokens that are no type)`.
pub(crate) fn all(input: ParseStream<'_>) -> Result<TokenStream> {
    let runtime: TokenTree = input.parse()?;
    if input.is_empty() {
        return Ok(quote!(#runtime::load_preferences(&#runtime::package!())));
    }
    let argument: Group = input.parse()?;
    let target = argument.stream();
    if argument.delimiter() != Delimiter::Bracket {
        let message = "`load_preferences!` takes nothing, or one type\n\
            help: write `load_preferences!(Settings)`, or `load_preferences!()?.get(\"key\")` for one value";
        return Err(Error::new_spanned(target, message).into());
    }
    Ok(quote!(#runtime::load_preferences_as::<#target>(&#runtime::package!())))
}
