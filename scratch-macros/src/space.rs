//! `get_scratch!`, `delete_scratch!` and `clear_scratchspaces!`.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use scratch_manifest::key::{Key, Precision};
use syn::{Error, Lit};

use crate::call::{Call, named};
use crate::package;

const OPTIONS: &str =
    "help: the options are `version = major`, `minor` or `patch`, and `namespace = <a Package>`";

/// `key [, version = …] [, namespace = …]`
struct Arguments {
    key: TokenStream,
    precision: Option<Precision>,
    namespace: Option<TokenStream>,
}

impl Arguments {
    fn parse(call: &Call, macro_name: &str) -> syn::Result<Self> {
        let usage = format!("`{macro_name}!` needs a key first\nhelp: write `{macro_name}!(\"cache\")`");
        let (key, options) = match call.arguments.split_first() {
            None => return Err(Error::new(Span::call_site(), usage)),
            Some((key, _)) if named(key).is_some() => return Err(Error::new_spanned(key, usage)),
            Some(parts) => parts,
        };
        let mut arguments = Self { key: key.clone(), precision: None, namespace: None };
        for option in options {
            let Some((name, value)) = named(option) else {
                return Err(Error::new_spanned(option, format!("expected `name = value`\n{OPTIONS}")));
            };
            let is_repeated = match name.to_string().as_str() {
                "version" => arguments.precision.replace(parse_precision(&value)?).is_some(),
                "namespace" => arguments.namespace.replace(value).is_some(),
                _ => return Err(Error::new(name.span(), format!("unknown option `{name}`\n{OPTIONS}"))),
            };
            if is_repeated {
                return Err(Error::new(name.span(), format!("`{name}` is given twice\nhelp: remove one")));
            }
        }
        Ok(arguments)
    }
}

fn parse_precision(value: &TokenStream) -> syn::Result<Precision> {
    match value.to_string().as_str() {
        "major" => Ok(Precision::Major),
        "minor" => Ok(Precision::Minor),
        "patch" => Ok(Precision::Patch),
        _ => Err(Error::new_spanned(
            value,
            "expected `major`, `minor` or `patch`\n\
             help: `version = minor` gives version 1.4.2 the space `<key>-1.4`",
        )),
    }
}

/// A call with everything that Cargo knows filled in.
struct Resolved {
    caller: TokenStream,
    /// An `Option<Package>`: the namespace, if it is not the caller's.
    namespace: TokenStream,
    key: TokenStream,
    suffix: String,
    /// The whole key, suffix included, when it is a literal.
    literal: Option<Key>,
}

impl Resolved {
    fn new(call: &Call, macro_name: &str) -> syn::Result<Self> {
        let Arguments { key, precision, namespace } = Arguments::parse(call, macro_name)?;
        let runtime = &call.runtime;
        let suffix = match precision {
            Some(precision) => precision.suffix(&package::required_caller()?.version),
            None => String::new(),
        };
        let literal = match syn::parse2::<Lit>(key.clone()) {
            Ok(Lit::Str(text)) => {
                let whole = Key::new(&text.value()).and_then(|_| Key::new(&(text.value() + &suffix)));
                Some(whole.map_err(|error| Error::new(text.span(), error))?)
            }
            Ok(other) => {
                let message = "a scratch key is a string\nhelp: write it in double quotes";
                return Err(Error::new(other.span(), message));
            }
            Err(_) => None,
        };
        let caller = match package::caller()? {
            Some(package) => package::constant(runtime, &package),
            None => quote!(#runtime::Package::GLOBAL),
        };
        let namespace = match namespace {
            Some(namespace) => quote!(#runtime::__private::namespace(#namespace)),
            None => quote!(::core::option::Option::None),
        };
        Ok(Self { caller, namespace, key, suffix, literal })
    }
}

pub(crate) fn get(call: Call) -> syn::Result<TokenStream> {
    let Resolved { caller, namespace, key, suffix, literal } = Resolved::new(&call, "get_scratch")?;
    let runtime = call.runtime;
    let Some(literal) = literal else {
        return Ok(quote!(#runtime::__private::get_scratch(#caller, #namespace, &(#key), #suffix)));
    };
    let key = literal.as_str();
    Ok(quote! {
        #runtime::__private::get_scratch_at(
            {
                static SITE: #runtime::__private::Site = #runtime::__private::Site::new(#caller, #key);
                &SITE
            },
            #namespace,
        )
    })
}

pub(crate) fn delete(call: Call) -> syn::Result<TokenStream> {
    let Resolved { caller, namespace, key, suffix, .. } = Resolved::new(&call, "delete_scratch")?;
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
