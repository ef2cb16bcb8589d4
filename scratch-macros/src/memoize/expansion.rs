//! The function, with its body inside a look into the cache.

use std::path::Path;

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use scratch_manifest::identity::BuiltPackage;
use syn::spanned::Spanned;
use syn::{AttrStyle, Error, ItemFn};

use super::function::Function;
use super::manifest::Manifest;
use super::options::Options;
use super::sources;
use crate::package;

const DEFAULT_LIMIT: u64 = 1 << 30;

pub(crate) fn expand(options: TokenStream, item: TokenStream) -> syn::Result<TokenStream> {
    let options: Options = syn::parse2(options)?;
    let item: ItemFn = syn::parse2(item)
        .map_err(|error| Error::new(error.span(), "`memoize` goes on a function with a body"))?;
    let text = item.to_token_stream().to_string();
    let function = Function::new(item, &options)?;

    let package = package::required_caller()?;
    let manifest = package.manifest.as_deref().map(Manifest::read).unwrap_or_default();
    let runtime = match &options.runtime {
        Some(path) => path.to_token_stream(),
        None => {
            let name = Ident::new(manifest.renamed().as_deref().unwrap_or("scratch"), Span::call_site());
            quote!(::#name)
        }
    };
    let features = if options.version.is_some() { Vec::new() } else { manifest.features() };
    let (code, release) = code_of(&package, &options, &text);
    Ok(quote_function(
        function,
        &options,
        &runtime,
        &package,
        quote!((#code, &[#(::core::cfg!(feature = #features)),*])),
        &release,
    ))
}

/// What stands for the code, so that other code replaces its results. And a published version, which goes
/// into the key instead, since programs built on several may take turns.
fn code_of(package: &BuiltPackage, options: &Options, function: &str) -> (String, String) {
    let directory = package.manifest.as_deref().and_then(Path::parent);
    match (options.version, directory) {
        (Some(version), _) => (format!("version {version}"), String::new()),
        (None, Some(directory)) if sources::is_published(directory) => {
            (String::new(), package.version.clone())
        }
        (None, _) => {
            let caller = proc_macro::Span::call_site().local_file();
            let sources = directory.map(|directory| sources::digest(directory, caller.as_deref()));
            // The function itself may come from a file or a macro that lies elsewhere.
            let own = std::hash::BuildHasher::hash_one(
                &std::hash::BuildHasherDefault::<std::hash::DefaultHasher>::new(),
                function,
            );
            (format!("{} {:x} {own:x}", package.version, sources.unwrap_or(0)), String::new())
        }
    }
}

fn quote_function(
    function: Function,
    options: &Options,
    runtime: &TokenStream,
    package: &BuiltPackage,
    code: TokenStream,
    release: &str,
) -> TokenStream {
    let Function { item: ItemFn { attrs, vis, sig, block, .. }, returned, keyed, bindings } = function;
    let (outer, inner): (Vec<_>, Vec<_>) =
        attrs.iter().partition(|attribute| matches!(attribute.style, AttrStyle::Outer));
    let [entry, shape] = ["entry", "shape"].map(|name| Ident::new(name, Span::mixed_site()));
    let caller = package::constant(&Group::new(Delimiter::None, runtime.clone()).into(), package);
    let name = sig.ident.to_string();
    // A package's library and its program may have the same crate name.
    let program = std::env::var("CARGO_BIN_NAME").unwrap_or_default();
    // A unit test's stand-ins must not answer for the program. These builds take turns, so they are keys.
    let profile = options.version.is_none().then(|| quote!(::core::cfg!(debug_assertions)));
    let build = quote!((::core::cfg!(test), #profile));
    let key = keyed.iter().rev().fold(quote!(()), |rest, (name, span)| {
        let argument = quote_spanned!(*span=> #runtime::__private::key_part(&#name));
        quote!((#argument, #rest))
    });
    let limit = options.limit.unwrap_or(DEFAULT_LIMIT);
    let max_age = options.max_age.iter();
    let files = &options.files;
    let stale_on_error = options.is_stale_on_error.then(|| quote!(.stale_on_error()));
    let statements = &block.stmts;
    let probe = quote!(#runtime::__private::Probe::<#returned>(::core::marker::PhantomData));
    let call = if sig.asyncness.is_some() {
        quote_spanned!(returned.span()=> __MEMOIZED.call_async(#entry, #shape, async move {
            if false { return #runtime::__private::never::<#returned>(); }
            #bindings
            #(#statements)*
        }).await)
    } else {
        quote_spanned!(returned.span()=> __MEMOIZED.call(#entry, #shape, move || -> #returned { #bindings #(#statements)* }))
    };
    quote! {
        #(#outer)* #vis #sig {
            #(#inner)*
            static __MEMOIZED: #runtime::__private::Memoized = #runtime::__private::Memoized::new(#caller, #name);
            let #entry = {
                fn __memoized() {}
                // A closure's name has the types of the `impl` around it, and a function's has not.
                __MEMOIZED.entry(
                    ::core::any::type_name_of_val(&__memoized),
                    #code,
                    (#program, #release, #build, ::core::any::type_name_of_val(&|| ()), #key),
                )
            }
            .space_limit(#limit)
            #(.max_age(::core::time::Duration::from_millis(#max_age)))*
            #(.depends_on_file(&#files))*
            #stale_on_error;
            let #shape = {
                use #runtime::__private::AnyReturn as _;
                #probe.shape(#probe.describer())
            };
            #call
        }
    }
}
