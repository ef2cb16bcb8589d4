//! The function under the attribute, and what cannot be memoized.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use syn::spanned::Spanned;
use syn::{Error, FnArg, GenericParam, ItemFn, Pat, PatIdent, ReturnType, Type};

use super::options::Options;

/// The function, with a plain name for each argument.
pub(super) struct Function {
    pub(super) item: ItemFn,
    pub(super) returned: TokenStream,
    /// The arguments that make up the key, each with the span of its type.
    pub(super) keyed: Vec<(Ident, Span)>,
    /// Gives the body its arguments under their own patterns.
    pub(super) bindings: TokenStream,
}

impl Function {
    pub(super) fn new(mut item: ItemFn, options: &Options) -> syn::Result<Self> {
        let signature = &mut item.sig;
        if let Some(token) = &signature.constness {
            return Err(Error::new_spanned(
                token,
                "a `const fn` cannot be memoized, since the cache is read at run time",
            ));
        }
        if let Some(generic) =
            signature.generics.params.iter().find(|it| !matches!(it, GenericParam::Lifetime(_)))
        {
            return Err(Error::new_spanned(generic, GENERIC));
        }
        let (mut names, mut keyed, mut bindings) = (Vec::new(), Vec::new(), TokenStream::new());
        for (index, argument) in signature.inputs.iter_mut().enumerate() {
            let FnArg::Typed(argument) = argument else {
                let message = "a method cannot be memoized, since `self` would be missing from its key\n\
                    help: memoize a function that takes the fields it needs, and call that";
                return Err(Error::new_spanned(argument, message));
            };
            if find(argument.ty.to_token_stream(), &|token| is_word(token, "impl")).is_some() {
                return Err(Error::new_spanned(&argument.ty, GENERIC));
            }
            let name = match &*argument.pat {
                Pat::Ident(PatIdent { ident, subpat: None, by_ref: None, .. }) => ident.clone(),
                _ => format_ident!("argument_{index}", span = Span::mixed_site()),
            };
            if !options.skipped.contains(&name) {
                if matches!(&*argument.ty, Type::Reference(reference) if reference.mutability.is_some()) {
                    let message = format!(
                        "a cached result cannot repeat what the function does to this argument\n\
                         help: return the change instead, or leave the argument out of the key with `skip = {name}`"
                    );
                    return Err(Error::new_spanned(&argument.ty, message));
                }
                keyed.push((name.clone(), argument.ty.span()));
            }
            let (attributes, pattern) = (&argument.attrs, &argument.pat);
            bindings.extend(quote!(#(#attributes)* let #pattern = #name;));
            *argument.pat = syn::parse_quote!(#name);
            names.push(name);
        }
        if let Some(unknown) = options.files.iter().chain(&options.skipped).find(|name| !names.contains(name))
        {
            return Err(Error::new(
                unknown.span(),
                format!("`{}` has no argument `{unknown}`", signature.ident),
            ));
        }
        Ok(Self { returned: owned_result(&signature.output)?, item, keyed, bindings })
    }
}

const GENERIC: &str = "a generic function cannot be memoized, since its types would be missing from its key\n\
    help: memoize a function with concrete types, and call that";

fn owned_result(output: &ReturnType) -> syn::Result<TokenStream> {
    let ReturnType::Type(_, returned) = output else { return Ok(quote!(())) };
    let stored = stored_part(returned).to_token_stream();
    let is_borrow =
        |token: &TokenTree| matches!(token, TokenTree::Punct(sign) if "&'".contains(sign.as_char()));
    // `Cow<'static, str>` can be read back.
    let is_static_only = !stored.to_string().replace("'static", "").contains(['&', '\'']);
    if find(stored.clone(), &is_borrow).is_some() && !is_static_only {
        let message = "a memoized function cannot return a borrow, since its result is read from a file\n\
            help: return an owned type, such as `String` or `Vec<_>`";
        return Err(Error::new_spanned(stored, message));
    }
    if find(returned.to_token_stream(), &|token| is_word(token, "impl")).is_some() {
        let message = "a memoized function must name its result's type, so that it can be read back\n\
            help: for a future, write `async fn`";
        return Err(Error::new_spanned(returned, message));
    }
    Ok(returned.to_token_stream())
}

/// An error is not stored, and so may borrow.
fn stored_part(returned: &Type) -> &Type {
    if let Type::Path(path) = returned
        && let Some(last) =
            path.path.segments.last().filter(|last| last.ident.to_string().ends_with("Result"))
        && let syn::PathArguments::AngleBracketed(arguments) = &last.arguments
        && let Some(syn::GenericArgument::Type(success)) = arguments.args.first()
    {
        return success;
    }
    returned
}

fn is_word(token: &TokenTree, word: &str) -> bool {
    matches!(token, TokenTree::Ident(ident) if ident == word)
}

fn find(tokens: TokenStream, is_wanted: &dyn Fn(&TokenTree) -> bool) -> Option<TokenTree> {
    tokens.into_iter().find_map(|token| match token {
        TokenTree::Group(group) => find(group.stream(), is_wanted),
        token => Some(token).filter(is_wanted),
    })
}
