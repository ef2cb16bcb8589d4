//! `preference!`.

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;
use scratch_manifest::preferences::declared::{Meaning, Type};
use syn::parse::{Parse, ParseStream};
use syn::{Error, LitStr, Token};

use crate::{declared, literal, value_type};

/// `$crate "key"`
pub(crate) struct PreferenceCall {
    runtime: TokenTree,
    key: LitStr,
}

impl Parse for PreferenceCall {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let misuse = |span, problem: &str| {
            let help =
                "write `preference!(\"key\")`; for a key that is computed, `load_preferences!()?.get(key)`";
            Error::new(span, format!("{problem}\nhelp: {help}"))
        };
        let runtime = input.parse()?;
        let start = input.span();
        let key = input.parse().map_err(|_| misuse(start, "the key must be a string literal"))?;
        input.parse::<Option<Token![,]>>()?;
        if !input.is_empty() {
            return Err(misuse(
                input.span(),
                "too many arguments: the type and the default come from Cargo.toml",
            ));
        }
        Ok(Self { runtime, key })
    }
}

impl PreferenceCall {
    pub(crate) fn expand(self) -> syn::Result<TokenStream> {
        let Self { runtime, key } = &self;
        let declared = declared::of_caller(key.span())?;
        let (parts, rust_type, has_default) = match declared::require(&declared.declarations, key)? {
            Meaning::Key(it) => (it.key.clone(), rust_type(it.kind), it.default.is_some()),
            Meaning::Beneath(_) => (declared::parts_of(key)?, quote!(_), false),
            _ => return Err(declared::not_one_value(key)),
        };
        let function = if has_default { quote!(preference_with_default) } else { quote!(preference) };
        let parts = parts.iter().map(|part| literal::string(part));
        Ok(quote!(#runtime::__private::#function::<#rust_type>(&#runtime::package!(), &[#(#parts),*])))
    }
}

/// A table is free-form, so the caller chooses its type.
fn rust_type(kind: Type) -> TokenStream {
    value_type::owned(kind, "_").parse().unwrap_or_default()
}
