//! `get_scratch!`, `delete_scratch!` and `clear_scratchspaces!`.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use scratch_manifest::key::{Key, Precision};
use syn::{Error, Lit};

use crate::call::{Call, named};
use crate::package;

const OPTIONS: &str =
    "help: the options are `version = major`, `minor` or `patch`, and `namespace = <a Package>`";

/// `key [, version = …] [, namespace = …]`, with everything that Cargo knows filled in.
struct Arguments {
    caller: TokenStream,
    /// An `Option<Package>`: the namespace, if it is not the caller's.
    namespace: TokenStream,
    key: TokenStream,
    suffix: String,
    /// The whole key, suffix included, when it is a literal.
    literal: Option<Key>,
}

impl Arguments {
    fn parse(Call { runtime, arguments }: &Call, macro_name: &str) -> syn::Result<Self> {
        let usage = format!("`{macro_name}!` needs a key first\nhelp: write `{macro_name}!(\"cache\")`");
        let (key, options) = match arguments.split_first() {
            None => return Err(Error::new(Span::call_site(), usage)),
            Some((key, _)) if named(key).is_some() => return Err(Error::new_spanned(key, usage)),
            Some((key, options)) => (key.clone(), options),
        };
        let (mut suffix, mut namespace) = (None, None);
        for option in options {
            let unnamed = || Error::new_spanned(option, format!("expected `name = value`\n{OPTIONS}"));
            let (name, value) = named(option).ok_or_else(unnamed)?;
            let is_repeated = match name.to_string().as_str() {
                "version" => suffix.replace(version_suffix(&value)?).is_some(),
                "namespace" => namespace.replace(quote!(#runtime::__private::namespace(#value))).is_some(),
                _ => return Err(Error::new(name.span(), format!("unknown option `{name}`\n{OPTIONS}"))),
            };
            if is_repeated {
                return Err(Error::new(name.span(), format!("`{name}` is given twice\nhelp: remove one")));
            }
        }
        let (suffix, namespace) =
            (suffix.unwrap_or_default(), namespace.unwrap_or(quote!(::core::option::Option::None)));
        let literal =
            syn::parse2(key.clone()).ok().map(|literal| whole_key(&literal, &suffix)).transpose()?;
        let caller = package::caller()?.map(|package| package::constant(runtime, &package));
        Ok(Self {
            caller: caller.unwrap_or(quote!(#runtime::Package::GLOBAL)),
            namespace,
            key,
            suffix,
            literal,
        })
    }
}

fn version_suffix(precision: &TokenStream) -> syn::Result<String> {
    let help = "help: `version = minor` gives version 1.4.2 the space `<key>-1.4`";
    let precision = match precision.to_string().as_str() {
        "major" => Precision::Major,
        "minor" => Precision::Minor,
        "patch" => Precision::Patch,
        _ => {
            return Err(Error::new_spanned(
                precision,
                format!("expected `major`, `minor` or `patch`\n{help}"),
            ));
        }
    };
    Ok(precision.suffix(&package::required_caller()?.version))
}

/// A key must be valid by itself too: a suffix would hide an empty one, or a last dot.
fn whole_key(literal: &Lit, suffix: &str) -> syn::Result<Key> {
    let Lit::Str(text) = literal else {
        return Err(Error::new(literal.span(), "a scratch key is a string\nhelp: write it in double quotes"));
    };
    let whole = Key::new(&text.value()).and_then(|_| Key::new(&(text.value() + suffix)));
    whole.map_err(|error| Error::new(text.span(), error))
}

pub(crate) fn get(call: Call) -> syn::Result<TokenStream> {
    let Arguments { caller, namespace, key, suffix, literal } = Arguments::parse(&call, "get_scratch")?;
    let runtime = call.runtime;
    let Some(literal) = literal else {
        return Ok(quote!(#runtime::__private::get_scratch(#caller, #namespace, &(#key), #suffix)));
    };
    let key = literal.as_str();
    let site =
        quote!(static SITE: #runtime::__private::Site = #runtime::__private::Site::new(#caller, #key););
    Ok(quote!(#runtime::__private::get_scratch_at({ #site &SITE }, #namespace)))
}

pub(crate) fn delete(call: Call) -> syn::Result<TokenStream> {
    let Arguments { caller, namespace, key, suffix, .. } = Arguments::parse(&call, "delete_scratch")?;
    let runtime = call.runtime;
    Ok(quote!(#runtime::__private::delete_scratch(#caller, #namespace, &(#key), #suffix)))
}

/// Without Cargo this is an error: falling back would clear what all packages share.
pub(crate) fn clear(call: Call) -> syn::Result<TokenStream> {
    call.expect_no_arguments(
        "`clear_scratchspaces!` takes no arguments\n\
         help: for one space use `delete_scratch!(key)`, for another package `clear_scratchspaces(&package)`",
    )?;
    let caller = package::constant(&call.runtime, &package::required_caller()?);
    let runtime = call.runtime;
    Ok(quote!(#runtime::clear_scratchspaces(&#caller)))
}
