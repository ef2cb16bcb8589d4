//! The calling package, as a constant.

use std::sync::atomic::{AtomicBool, Ordering};

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::quote;
use scratch_manifest::identity::BuiltPackage;

use crate::call::Call;

pub(crate) const NEEDS_CARGO: &str = "cannot tell which package this is, because CARGO_PKG_NAME is not set\n\
    help: build with Cargo, or name the package with `Package::named(\"…\")` and use the function forms";

/// The package being compiled. `None` without Cargo.
pub(crate) fn caller() -> syn::Result<Option<BuiltPackage>> {
    BuiltPackage::from_environment().map_err(|error| syn::Error::new(Span::call_site(), error))
}

/// The package being compiled, for macros that make no sense without one.
pub(crate) fn required_caller() -> syn::Result<BuiltPackage> {
    caller()?.ok_or_else(|| syn::Error::new(Span::call_site(), NEEDS_CARGO))
}

/// A constant expression of type `Package`.
pub(crate) fn constant(runtime: &TokenTree, package: &BuiltPackage) -> TokenStream {
    let value = value(runtime, package);
    quote!(const #value)
}

/// A block, for a constant context.
fn value(runtime: &TokenTree, package: &BuiltPackage) -> TokenStream {
    // A compiler serves one crate, which need read its manifest only once.
    static IS_WATCHED: AtomicBool = AtomicBool::new(false);
    let BuiltPackage { name, version, uuid, manifest } = package;
    let (is_pinned, uuid) = (*uuid != scratch_manifest::identity::derived_uuid(name), uuid.as_u128());
    // Cargo does not rebuild when only `[package.metadata]` changes, unless rustc read the file.
    let watch = (manifest.is_some() && !IS_WATCHED.swap(true, Ordering::Relaxed)).then(|| {
        quote! {
            const _: &[::core::primitive::u8] =
                ::core::include_bytes!(::core::concat!(::core::env!("CARGO_MANIFEST_DIR"), "/Cargo.toml"));
        }
    });
    quote!({ #watch #runtime::__private::package(#name, #version, #uuid, #is_pinned) })
}

pub(crate) fn expand(call: Call) -> syn::Result<TokenStream> {
    call.expect_no_arguments(
        "`package!` takes no arguments\nhelp: for another package, use `Package::named(\"…\")`",
    )?;
    let package = value(&call.runtime, &required_caller()?);
    #[cfg(feature = "preferences")]
    let package = with_declarations(&call.runtime, with_own_table(&call.runtime, package))?;
    Ok(quote!(const #package))
}

/// Adds what the project sets for the package. The macros for preferences know the project.
#[cfg(feature = "preferences")]
fn with_own_table(runtime: &TokenTree, package: TokenStream) -> TokenStream {
    quote!({ #runtime::Package::with_shipped(#package, #runtime::__private::preferences_macros::own_table!()) })
}

/// Only `package!` has them, since every macro for preferences expands to it and no other needs them.
#[cfg(feature = "preferences")]
fn with_declarations(runtime: &TokenTree, package: TokenStream) -> syn::Result<TokenStream> {
    static IS_REGISTERED: AtomicBool = AtomicBool::new(false);
    let declared = scratch_manifest::preferences::declared::Declared::of_built_package();
    let declared = declared.map_err(|error| syn::Error::new(Span::call_site(), error))?;
    declared.warn();
    let packed = proc_macro::Literal::string(&declared.packed);
    let packed = TokenStream::from(proc_macro::TokenStream::from(proc_macro::TokenTree::from(packed)));
    let package = if declared.packed.is_empty() {
        package
    } else {
        quote!(#runtime::Package::with_packed(#package, #packed))
    };
    if IS_REGISTERED.swap(true, Ordering::Relaxed) {
        return Ok(quote!({ #package }));
    }
    let name = proc_macro2::Ident::new("__SCRATCH_PACKAGE", Span::call_site());
    Ok(quote!({
        const #name: #runtime::Package = #package;
        #runtime::__register!(#name);
        #name
    }))
}
