//! The macros that write. Each is its function with the package and the scope filled in.

use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};
use quote::quote;
use syn::parse::{ParseStream, Parser};
use syn::{Error, Lit, Token};

use crate::caller;
use crate::error::{Result, at};

/// Takes `$crate function(parameter names) [argument] [argument] …`.
pub(crate) fn expand(input: ParseStream<'_>) -> Result<TokenStream> {
    let (runtime, function, names): (TokenTree, Ident, Group) =
        (input.parse()?, input.parse()?, input.parse()?);
    let parameters = Vec::from_iter(names.stream().into_iter().map(|name| name.to_string()));
    let usage = format!(
        "help: write `{function}!({})`, with `scope = Scope::Local` or another scope last if you need one",
        parameters.join(", ")
    );
    let (mut scope, mut passed) = (quote!(#runtime::Scope::Auto), Vec::new());
    while !input.is_empty() {
        let argument = users_tokens(&input.parse()?);
        let misuse = |problem: &str| Err(Error::new_spanned(&argument, format!("{problem}\n{usage}")));
        match (option.parse2(argument.clone()), parameters.get(passed.len())) {
            (Ok((name, _)), _) if name != "scope" => misuse(&format!("unknown option `{name}`"))?,
            (Ok(_), _) if !input.is_empty() => misuse("`scope` comes once, and last")?,
            (Ok((_, value)), _) => scope = value,
            (Err(_), Some(parameter)) => passed.push(pass(&function, parameter, &argument)?),
            (Err(_), None) => misuse("too many arguments")?,
        }
    }
    if let Some(missing) = parameters.get(passed.len()) {
        return Err(format!("`{missing}` is missing\n{usage}").into());
    }
    let package = quote!(&#runtime::package!());
    Ok(match (function.to_string().as_str(), &passed[..]) {
        ("save_preferences", [value]) => {
            quote!(#runtime::__private::Saved::new(#value).referent().referent().save(#package, #scope))
        }
        ("edit_preferences", [target, edit]) => {
            quote!(#runtime::#function::<#target, _, _>(#package, #scope, #edit))
        }
        _ => quote!(#runtime::#function(#package, #scope, #(#passed),*)),
    })
}

/// The inside of `group`, and of any invisible group that is all of it.
fn users_tokens(group: &Group) -> TokenStream {
    match &Vec::from_iter(group.stream())[..] {
        [TokenTree::Group(inner)] if inner.delimiter() == Delimiter::None => users_tokens(inner),
        _ => group.stream(),
    }
}

/// Parses `name = value`.
fn option(input: ParseStream<'_>) -> syn::Result<(Ident, TokenStream)> {
    let name = input.parse()?;
    if input.peek(Token![==]) {
        return Err(input.error("a comparison"));
    }
    input.parse::<Token![=]>()?;
    Ok((name, input.parse()?))
}

/// The expression that the function receives. Keys and values are borrowed, never moved.
fn pass(function: &Ident, parameter: &str, argument: &TokenStream) -> syn::Result<TokenStream> {
    match (parameter, syn::parse2::<Lit>(argument.clone())) {
        ("key", Ok(Lit::Str(key))) => check_key(function, &key.value()).map_err(|it| at(key.span(), it))?,
        ("key", Ok(other)) => {
            return Err(at(other.span(), "a preference key is a string\nhelp: write it in double quotes"));
        }
        ("closure" | "Type", _) => return Ok(argument.clone()),
        _ => {}
    }
    Ok(quote!(&(#argument)))
}

fn check_key(function: &Ident, key: &str) -> Result<()> {
    let declarations = caller::declarations()?;
    // Deleting a key that is no longer declared is how a package tidies up.
    if function == "set_preference" && !declarations.is_empty() {
        caller::meaning(&declarations, key)?;
    }
    caller::parts_of(key).map(drop)
}
