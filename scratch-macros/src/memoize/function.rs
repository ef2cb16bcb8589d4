//! The function under the attribute, and what cannot be memoized.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use syn::spanned::Spanned;
use syn::{Error, Expr, FnArg, GenericParam, ItemFn, Pat, PatIdent, ReturnType, Type};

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
            let (name, type_tokens, is_changed) = match argument {
                FnArg::Receiver(receiver) => {
                    let tokens = receiver.to_token_stream();
                    let is_changed = has_mutable_borrow(tokens.clone());
                    (Ident::new("self", receiver.self_token.span), tokens, is_changed)
                }
                FnArg::Typed(argument) => {
                    if find(argument.ty.to_token_stream(), &|token| is_word(token, "impl")).is_some() {
                        return Err(Error::new_spanned(&argument.ty, GENERIC));
                    }
                    let name = match &*argument.pat {
                        Pat::Ident(PatIdent { ident, subpat: None, by_ref: None, .. }) => ident.clone(),
                        _ => format_ident!("argument_{index}", span = Span::mixed_site()),
                    };
                    let (attributes, pattern) = (&argument.attrs, &argument.pat);
                    bindings.extend(quote!(#(#attributes)* let #pattern = #name;));
                    *argument.pat = syn::parse_quote!(#name);
                    let is_changed = matches!(&*argument.ty, Type::Reference(it) if it.mutability.is_some());
                    (name, argument.ty.to_token_stream(), is_changed)
                }
            };
            if !options.skipped.contains(&name) && is_changed {
                let message = format!(
                    "a cached result cannot repeat what the function does to this argument\n\
                     help: return the change instead, or leave the argument out of the key with `skip = {name}`"
                );
                return Err(Error::new_spanned(type_tokens, message));
            }
            if !options.skipped.contains(&name) {
                keyed.push((name.clone(), type_tokens.span()));
            }
            names.push(name);
        }
        check_options(options, &signature.ident, &names)?;
        Ok(Self { returned: owned_result(&signature.output)?, item, keyed, bindings })
    }
}

fn check_options(options: &Options, function: &Ident, arguments: &[Ident]) -> syn::Result<()> {
    let mut named = options.paths().chain(&options.skipped).chain(&options.serialized);
    if let Some(unknown) = named.find(|name| !arguments.contains(name)) {
        return Err(Error::new(unknown.span(), format!("`{function}` has no argument `{unknown}`")));
    }
    let contradictions = [
        (
            &options.files,
            &options.contents,
            "both as a `file`, by its place and times, and by its `contents`",
        ),
        (&options.names, &options.files, "both as a `file` and by its `name` alone"),
        (&options.names, &options.contents, "both by its `contents` and by its `name` alone"),
        (&options.names, &options.skipped, "by its `name` when it is skipped"),
        (&options.serialized, &options.skipped, "as `serde` writes it when it is skipped"),
    ];
    for (one, other, how) in contradictions {
        if let Some(name) = other.iter().find(|name| one.contains(name)) {
            return Err(Error::new(name.span(), format!("`{name}` cannot count {how}\nhelp: remove one")));
        }
    }
    if let Some(shared) = &options.shared {
        let has_number = options.version.as_ref().is_some_and(|version| !is_release(version));
        let problem = match (has_number, options.files.first()) {
            (false, _) => Some(
                "a shared function needs a `version` that is a number, since each machine compiles it anew\nhelp: add `version = 1`, and raise it whenever the results change",
            ),
            (_, Some(_)) => Some(
                "a shared function cannot have a `file`, since a file's path and times differ among machines\nhelp: use `contents`",
            ),
            _ => {
                (!cfg!(feature = "shared")).then_some("sharing needs the feature `shared` of scratch-spaces")
            }
        };
        problem.map_or(Ok(()), |problem| Err(Error::new(shared.span(), problem)))?;
    }
    let keys = options.keys.iter().flat_map(ToTokens::to_token_stream).collect();
    match find(keys, &|token| is_word(token, "await")) {
        Some(token) => {
            Err(Error::new(token.span(), "a `key` cannot await\nhelp: pass the value as an argument"))
        }
        None => Ok(()),
    }
}

fn is_release(version: &Expr) -> bool {
    matches!(version, Expr::Macro(call) if call.mac.path.segments.last().is_some_and(|it| it.ident == "release"))
}

/// As in `&mut self`, `&'a mut self` and `self: Pin<&mut Self>`, but not `mut self`.
fn has_mutable_borrow(receiver: TokenStream) -> bool {
    let is_borrow = |token: &TokenTree| matches!(token, TokenTree::Punct(sign) if sign.as_char() == '&');
    let borrowed = receiver.into_iter().skip_while(|token| !is_borrow(token)).collect();
    find(borrowed, &|token| is_word(token, "mut")).is_some()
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
