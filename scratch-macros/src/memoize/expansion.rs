//! The function, with its body inside a look into the cache.

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use scratch_manifest::identity::BuiltPackage;
use syn::spanned::Spanned;
use syn::{AttrStyle, Error, ItemFn};

use super::function::Function;
use super::options::Options;
use super::surroundings::{self, Manifest};
use crate::package;

const DEFAULT_LIMIT: u64 = 1 << 30;

pub(crate) fn expand(options: TokenStream, item: TokenStream) -> syn::Result<TokenStream> {
    let options: Options = syn::parse2(options)?;
    let item: ItemFn = syn::parse2(item)
        .map_err(|error| Error::new(error.span(), "`memoize` goes on a function with a body"))?;
    let function = Function::new(item, &options)?;

    let package = package::required_caller()?;
    let manifest = Manifest::of(&package);
    let runtime = match &options.runtime {
        Some(path) => path.to_token_stream(),
        None => {
            let name = Ident::new(&manifest.library_name(), Span::call_site());
            quote!(::#name)
        }
    };

    let definition = quote_definition(&function.item, &options, &package, &manifest, &runtime);
    let call = quote_call(&function, &options, &runtime);
    Ok(quote_function(function, &definition, &call, &runtime))
}

/// What is the same in every call.
fn quote_definition(
    item: &ItemFn,
    options: &Options,
    package: &BuiltPackage,
    manifest: &Manifest,
    runtime: &TokenStream,
) -> TokenStream {
    let code = match options.version {
        Some(version) => quote!(Version(#version)),
        None if surroundings::is_published(package) => {
            let features = manifest.features();
            quote!(Published(&[#(::core::cfg!(feature = #features)),*]))
        }
        None => quote!(Binary),
    };
    let name = item.sig.ident.to_string();
    let namesake = surroundings::namesake(&name, &item.block.to_token_stream().to_string());
    let has_key = !options.keys.is_empty();
    let program = std::env::var("CARGO_BIN_NAME").unwrap_or_default();
    let package = package::constant(&Group::new(Delimiter::None, runtime.clone()).into(), package);
    quote!(#runtime::__private::Definition {
        package: #package,
        program: #program,
        module: ::core::module_path!(),
        name: #name,
        namesake: #namesake,
        code: #runtime::__private::Code::#code,
        has_key: #has_key,
        is_test: ::core::cfg!(test),
        is_debug: ::core::cfg!(debug_assertions),
    })
}

/// The key and the options of one call.
fn quote_call(function: &Function, options: &Options, runtime: &TokenStream) -> TokenStream {
    let key_part = |value: &dyn ToTokens, span| quote_spanned!(span=> #runtime::__private::key_part(&#value));
    let arguments = function.keyed.iter().rev().fold(quote!(()), |rest, (name, span)| {
        let argument = key_part(name, *span);
        quote!((#argument, #rest))
    });
    let shown = |reference: TokenStream| quote!(#runtime::__private::Argument(#reference).shown());
    let shown_arguments = function.keyed.iter().map(|(name, _)| shown(quote!(&#name)));
    let keys = options
        .keys
        .iter()
        .map(|key| shown(key_part(&Group::new(Delimiter::Parenthesis, quote!(#key)), key.span())));
    let files = options.files.iter().map(|name| {
        let is_in_key = !options.skipped.contains(name);
        quote_spanned!(name.span()=> .file(&#name, #is_in_key))
    });
    let contents = options.contents.iter().map(|name| quote_spanned!(name.span()=> .contents(&#name)));
    let (patience, is_shared) = (options.patience.iter(), options.shared.is_some());
    let shared = options.shared.iter().map(|method| Ident::new(&method.to_string(), Span::call_site()));
    let limit = options.limit.unwrap_or(DEFAULT_LIMIT);
    let max_age = options.max_age.iter();
    let stale_on_error = options.is_stale_on_error.then(|| quote!(.stale_on_error()));
    quote!({
        use #runtime::__private::AnyArgument as _;
        fn __memoized() {}
        // A closure's name has the types of the `impl` around it, and a function's has not.
        __MEMOIZED
            .begin(::core::any::type_name_of_val(&__memoized), ::core::any::type_name_of_val(&|| ()), #is_shared, #arguments)
            #(.shown(#shown_arguments))*
            #(.key(#keys))*
            #(#files)*
            #(#contents)*
            .finish()
            .space_limit(#limit)
            #(.max_age(::core::time::Duration::from_millis(#max_age)))*
            #(.patience(::core::time::Duration::from_millis(#patience)))*
            #(.#shared())*
            #stale_on_error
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
    let [call, shape, equal, digest] =
        ["call", "shape", "equal", "digest"].map(|name| Ident::new(name, Span::mixed_site()));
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
            static __MEMOIZED: #runtime::__private::Memoized = #runtime::__private::Memoized::new(#definition);
            let #call = #prepared;
            let #shape = {
                use #runtime::__private::AnyReturn as _;
                let #shape = #probe.shape(#probe.describer());
                let (#equal, #digest) = (#shape.stored().equal(), #shape.stored().digest());
                #shape.compared_by(#equal, #digest)
            };
            #result
        }
    }
}
