//! The function under the attribute, and what cannot be memoized.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use syn::spanned::Spanned;
use syn::{Error, FnArg, GenericParam, ItemFn, Pat, PatIdent, ReturnType, Type};

use super::options::Options;

const CONSTANT: &str = "a `const fn` cannot be memoized, since the cache is read at run time";
const GENERIC: &str = "a generic function cannot be memoized, since its types would be missing from its key\n\
    help: memoize a function with concrete types, and call that";
const BORROWED_RESULT: &str = "a memoized function cannot return a borrow, since its result is read from a file\n\
    help: return an owned type, such as `String` or `Vec<_>`";
const UNNAMED_RESULT: &str = "a memoized function must name its result's type, so that it can be read back\n\
    help: for a future, write `async fn`";
const SHARED_WITHOUT_NUMBER: &str = "a shared function needs a `version` that is a number, since each machine \
    compiles it anew\nhelp: add `version = 1`, and raise it whenever the results change";
const SHARED_WITH_FILE: &str = "a shared function cannot have a `file`, since a file's path and times differ \
    among machines\nhelp: use `contents`";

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
        refuse(signature.constness.as_ref(), CONSTANT)?;
        refuse(
            signature.generics.params.iter().find(|it| !matches!(it, GenericParam::Lifetime(_))),
            GENERIC,
        )?;
        let (mut names, mut keyed, mut bindings) = (Vec::new(), Vec::new(), TokenStream::new());
        for (index, argument) in signature.inputs.iter_mut().enumerate() {
            let (name, type_tokens, is_changed) = match argument {
                FnArg::Receiver(receiver) => {
                    let tokens = receiver.to_token_stream();
                    let is_changed = has_mutable_borrow(tokens.clone());
                    (Ident::new("self", receiver.self_token.span), tokens, is_changed)
                }
                FnArg::Typed(argument) => {
                    refuse(find_word(&argument.ty, "impl").map(|_| &argument.ty), GENERIC)?;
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
            if !options.skipped.contains(&name) {
                let message = format!(
                    "a cached result cannot repeat what the function does to this argument\n\
                     help: return the change instead, or leave the argument out of the key with `skip = {name}`"
                );
                refuse(is_changed.then_some(&type_tokens), &message)?;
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
    let Options { files, contents, names, serialized, skipped, .. } = options;
    for (one, other, how) in [
        (files, contents, "both as a `file`, by its place and times, and by its `contents`"),
        (names, files, "both as a `file` and by its `name` alone"),
        (names, contents, "both by its `contents` and by its `name` alone"),
        (names, skipped, "by its `name` when it is skipped"),
        (serialized, skipped, "as `serde` writes it when it is skipped"),
    ] {
        if let Some(name) = other.iter().find(|name| one.contains(name)) {
            return Err(Error::new(name.span(), format!("`{name}` cannot count {how}\nhelp: remove one")));
        }
    }
    let refuse_sharing = |is_wrong, message| refuse(options.shared.as_ref().filter(|_| is_wrong), message);
    refuse_sharing(!options.has_number, SHARED_WITHOUT_NUMBER)?;
    refuse_sharing(!files.is_empty(), SHARED_WITH_FILE)?;
    refuse_sharing(!cfg!(feature = "shared"), "sharing needs the feature `shared` of scratch-spaces")?;
    let awaited = options.keys.iter().find_map(|key| find_word(key, "await"));
    refuse(awaited, "a `key` cannot await\nhelp: pass the value as an argument")
}

/// As in `&mut self`, `&'a mut self` and `self: Pin<&mut Self>`, but not `mut self`.
fn has_mutable_borrow(receiver: TokenStream) -> bool {
    let is_borrow = |token: &TokenTree| matches!(token, TokenTree::Punct(sign) if sign.as_char() == '&');
    let borrowed: TokenStream = receiver.into_iter().skip_while(|token| !is_borrow(token)).collect();
    find_word(&borrowed, "mut").is_some()
}

fn owned_result(output: &ReturnType) -> syn::Result<TokenStream> {
    let ReturnType::Type(_, returned) = output else { return Ok(quote!(())) };
    let stored = stored_part(returned).to_token_stream();
    // `Cow<'static, str>` can be read back, and a character such as `'a'` is no lifetime.
    let is_borrow = |token: &TokenTree| matches!(token, TokenTree::Punct(it) if "&'".contains(it.as_char()));
    let is_static_only = !stored.to_string().replace("'static", "").contains(['&', '\'']);
    refuse(find(stored.clone(), &is_borrow).filter(|_| !is_static_only).map(|_| stored), BORROWED_RESULT)?;
    refuse(find_word(returned, "impl").map(|_| returned), UNNAMED_RESULT)?;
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

/// An error on the `culprit`, if there is one.
fn refuse(culprit: Option<impl ToTokens>, message: &str) -> syn::Result<()> {
    culprit.map_or(Ok(()), |culprit| Err(Error::new_spanned(culprit, message)))
}

fn find_word(within: &impl ToTokens, word: &str) -> Option<TokenTree> {
    find(within.to_token_stream(), &|token| matches!(token, TokenTree::Ident(ident) if ident == word))
}

fn find(tokens: TokenStream, is_wanted: &dyn Fn(&TokenTree) -> bool) -> Option<TokenTree> {
    tokens.into_iter().find_map(|token| match token {
        TokenTree::Group(group) => find(group.stream(), is_wanted),
        token => Some(token).filter(is_wanted),
    })
}
