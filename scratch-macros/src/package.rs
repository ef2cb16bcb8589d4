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
    let package =
        if cfg!(feature = "preferences") { with_preferences(&call.runtime, &package) } else { package };
    Ok(quote!(const #package))
}

/// Only `package!` has them, since every macro for preferences expands to it and no other needs them. A crate's
/// first call also tells the linker of the package.
fn with_preferences(runtime: &TokenTree, package: &TokenStream) -> TokenStream {
    static IS_REGISTERED: AtomicBool = AtomicBool::new(false);
    let package = quote!(#runtime::__private::preferences_macros::with_preferences!(#runtime #package));
    if IS_REGISTERED.swap(true, Ordering::Relaxed) {
        return quote!({ #package });
    }
    quote!({
        const __SCRATCH_PACKAGE: #runtime::Package = #package;
        #runtime::__register!(__SCRATCH_PACKAGE);
        __SCRATCH_PACKAGE
    })
}
