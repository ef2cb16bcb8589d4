//! The macros that write. Each is its function with the package and the scope filled in.

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use quote::quote;
use syn::parse::{Parse, ParseStream, Parser};
use syn::{Error, Lit, Token};

use crate::declared;

/// `$crate function(parameter names) [argument] [argument] …`
pub(crate) struct WriteCall {
    runtime: TokenTree,
    function: Ident,
    parameters: Vec<String>,
    arguments: Vec<TokenStream>,
}

impl Parse for WriteCall {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let (runtime, function) = (input.parse()?, input.parse()?);
        let names = input.parse::<Group>()?.stream();
        let parameters = names.into_iter().map(|name| name.to_string()).collect();
        let mut arguments = Vec::new();
        while let Some(TokenTree::Group(argument)) = input.parse()? {
            arguments.push(users_tokens(argument));
        }
        Ok(Self { runtime, function, parameters, arguments })
    }
}

/// The inside of `group`, and of any invisible group that is all of it.
fn users_tokens(group: Group) -> TokenStream {
    match &group.stream().into_iter().collect::<Vec<_>>()[..] {
        [TokenTree::Group(inner)] if inner.delimiter() == Delimiter::None => users_tokens(inner.clone()),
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

impl WriteCall {
    pub(crate) fn expand(self) -> syn::Result<TokenStream> {
        let Self { runtime, function, .. } = &self;
        let mut scope = quote!(#runtime::Scope::Auto);
        let mut passed = Vec::new();
        for (index, argument) in self.arguments.iter().enumerate() {
            let is_last = index + 1 == self.arguments.len();
            let problem = match (option.parse2(argument.clone()), self.parameters.get(index)) {
                (Ok((name, _)), _) if name != "scope" => format!("unknown option `{name}`"),
                (Ok(_), _) if !is_last => "`scope` comes once, and last".to_owned(),
                (Ok((_, value)), _) => {
                    scope = value;
                    continue;
                }
                (Err(_), None) => "too many arguments".to_owned(),
                (Err(_), Some(parameter)) => {
                    passed.push(pass(function, parameter, argument)?);
                    continue;
                }
            };
            return Err(Error::new_spanned(argument, self.with_usage(&problem)));
        }
        if let Some(missing) = self.parameters.get(passed.len()) {
            return Err(Error::new(Span::call_site(), self.with_usage(&format!("`{missing}` is missing"))));
        }
        if function == "save_preferences" {
            let value = quote!(#runtime::__private::Saved::new(#(#passed)*).referent().referent());
            return Ok(quote!(#value.save(&#runtime::package!(), #scope)));
        }
        if let [target, closure] = &passed[..]
            && function == "edit_preferences"
        {
            return Ok(quote!(#runtime::#function::<#target, _, _>(&#runtime::package!(), #scope, #closure)));
        }
        Ok(quote!(#runtime::#function(&#runtime::package!(), #scope, #(#passed),*)))
    }

    fn with_usage(&self, problem: &str) -> String {
        let usage = format!("{}!({})", self.function, self.parameters.join(", "));
        format!(
            "{problem}\nhelp: write `{usage}`, with `scope = Scope::Local` or another scope last if you need one"
        )
    }
}

/// The expression that the function receives. Keys and values are borrowed, never moved.
fn pass(function: &Ident, parameter: &str, argument: &TokenStream) -> syn::Result<TokenStream> {
    match (parameter, syn::parse2::<Lit>(argument.clone())) {
        ("key", Ok(Lit::Str(key))) => {
            declared::parts_of(&key)?;
            // Deleting a key that is no longer declared is how a package tidies up.
            let declared = declared::of_caller(key.span())?;
            if function == "set_preference" && !declared.declarations.is_empty() {
                declared::require(&declared.declarations, &key)?;
            }
            Ok(quote!(#key))
        }
        ("key", Ok(other)) => {
            Err(Error::new(other.span(), "a preference key is a string\nhelp: write it in double quotes"))
        }
        ("closure" | "Type", _) => Ok(argument.clone()),
        _ => Ok(quote!(&(#argument))),
    }
}
