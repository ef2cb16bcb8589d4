//! The function, with its body inside a look into the cache.

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{AttrStyle, Error, ItemFn};

use super::function::Function;
use super::options::Options;
use crate::{package, surroundings};

pub(crate) fn expand(options: TokenStream, item: TokenStream) -> syn::Result<TokenStream> {
    let options: Options = syn::parse2(options)?;
    let item: ItemFn = syn::parse2(item)
        .map_err(|error| Error::new(error.span(), "`memoize` goes on a function with a body"))?;
    let function = Function::new(item, &options)?;

    let runtime = surroundings::runtime(options.runtime.as_ref())?;
    let definition = quote_definition(&function.item, &runtime)?;
    let call = quote_call(&function, &options, &runtime);
    Ok(quote_function(function, &definition, &call, &runtime))
}

/// What is the same in every call.
fn quote_definition(item: &ItemFn, runtime: &TokenStream) -> syn::Result<TokenStream> {
    let name = item.sig.ident.to_string();
    let namesake = surroundings::namesake(&name, &item.block.to_token_stream().to_string());
    let package =
        package::constant(&Group::new(Delimiter::None, runtime.clone()).into(), &package::required_caller()?);
    Ok(quote!(#runtime::__private::Memoized::new(#package, ::core::module_path!(), #name, #namesake)))
}

/// The key and the options of one call.
fn quote_call(function: &Function, options: &Options, runtime: &TokenStream) -> TokenStream {
    let private = |span| {
        let runtime = surroundings::placed_at(runtime, span);
        quote_spanned!(span=> #runtime::__private)
    };
    // Errors about it point at its type.
    let reference = |name: &Ident, span: Span| {
        let name = surroundings::placed_at(&name.to_token_stream(), span);
        quote_spanned!(span=> &#name)
    };
    let arguments = function.keyed.iter().rev().fold(quote!(()), |rest, (name, span)| {
        let (private, mut value) = (private(*span), reference(name, *span));
        if options.serialized.contains(name) {
            value = quote_spanned!(*span=> &#private::Serde(#value));
        }
        quote_spanned!(*span=> (#private::key_part(#value), #rest))
    });
    let unnamed = function.keyed.iter().filter(|(name, _)| options.paths().all(|path| path != name));
    let path_checks = unnamed.map(|(name, span)| {
        let (private, value) = (private(*span), reference(name, *span));
        quote_spanned!(*span=> #private::require_no_path(#private::Argument(#value).kind());)
    });
    let keys = options.keys.iter().map(|key| {
        let (private, value) = (private(key.span()), Group::new(Delimiter::Parenthesis, quote!(#key)));
        quote_spanned!(key.span()=> .key(#private::key_part(&#value)))
    });
    let paths = |name: &Ident| {
        let private = private(name.span());
        quote_spanned!(name.span()=> #private::Argument(&#name).paths())
    };
    let files = options.files.iter().map(|name| {
        let (paths, is_in_key) = (paths(name), !options.skipped.contains(name));
        quote!(.file(#paths, #is_in_key))
    });
    let contents = options.contents.iter().map(paths);
    let program = std::env::var("CARGO_BIN_NAME").unwrap_or_default();
    let calls = &options.calls;
    quote!({
        use #runtime::__private::AnyArgument as _;
        fn __memoized() {}
        #(#path_checks)*
        #runtime::__private::Call::new(
            #runtime::__private::get_scratch_at(
                __MEMOIZED.site(::core::any::type_name_of_val(&__memoized)),
                ::core::option::Option::None,
            ),
            #program,
            ::core::cfg!(test),
            // A closure's name has the types of the `impl` around it, and a function's has not.
            ::core::any::type_name_of_val(&|| ()),
            #arguments,
        )
            #(#keys)*
            #(#files)*
            #(.contents(#contents))*
            .finish()
            #calls
    })
}

fn quote_function(
    function: Function,
    definition: &TokenStream,
    prepared: &TokenStream,
    runtime: &TokenStream,
) -> TokenStream {
    let Function { item: ItemFn { attrs, vis, sig, block, .. }, returned, bindings, .. } = function;
    let (outer, inner): (Vec<_>, Vec<_>) =
        attrs.iter().partition(|attribute| matches!(attribute.style, AttrStyle::Outer));
    let [call, shape] = ["call", "shape"].map(|name| Ident::new(name, Span::mixed_site()));
    let statements = &block.stmts;
    let probe = quote!(#runtime::__private::Probe::<#returned>(::core::marker::PhantomData));
    let result = if sig.asyncness.is_some() {
        quote_spanned!(returned.span()=> __MEMOIZED.call_async(#call, #shape, async move {
            if false { return #runtime::__private::never::<#returned>(); }
            #bindings
            #(#statements)*
        }).await)
    } else {
        quote_spanned!(returned.span()=> __MEMOIZED.call(#call, #shape, move || -> #returned { #bindings #(#statements)* }))
    };
    quote! {
        #(#outer)* #vis #sig {
            #(#inner)*
            static __MEMOIZED: #runtime::__private::Memoized = #definition;
            let #call = #prepared;
            let #shape = {
                use #runtime::__private::AnyReturn as _;
                #probe.shape(#probe.describer())
            };
            #result
        }
    }
}
