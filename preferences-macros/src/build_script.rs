//! `build::preferences!`.
//!
//! The project is found while the script compiles, not when it runs: the compiler has more signs of
//! it, and Cargo hides what a dependency's script warns about.

use std::path::Path;

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::quote;
use scratch_manifest::printable;
use syn::Error;
use syn::parse::ParseStream;

use crate::dispute::Dispute;
use crate::following::Following;
use crate::project::{self, Compilation};
use crate::{declared, literal, watch};

/// Takes `$crate`, and nothing after it.
pub(crate) fn expand(input: ParseStream<'_>) -> syn::Result<TokenStream> {
    let (runtime, extra): (TokenTree, TokenStream) = (input.parse()?, input.parse()?);
    if !extra.is_empty() {
        let message = "`build::preferences!` takes no arguments\nhelp: write `preferences!()?.get(\"key\")`";
        return Err(Error::new_spanned(extra, message));
    }
    let at_call = |message: String| Error::new(Span::call_site(), printable(&message));
    // The expansion holds the project's path, which must reach no binary that is shipped.
    if Compilation::current().crate_name.as_ref().is_some_and(|name| !name.starts_with("build_script_")) {
        let message = "`build::preferences!` works only in a build script\n\
            help: here, use `const_preference!` or `load_preferences!`";
        return Err(Error::new(Span::call_site(), message));
    }
    let (package, declared) =
        (project::package_name().map_err(at_call)?, declared::of_caller(Span::call_site())?);
    let following = Following::of_caller(&package, &declared.declarations).map_err(at_call)?;
    let manifest = following.manifest.as_deref().unwrap_or(Path::new(""));
    // Cargo lets a package move without compiling it again, so its own files go by relative paths.
    let own = std::env::var_os("CARGO_MANIFEST_DIR").and_then(|own| manifest.strip_prefix(own).ok());
    let manifest = watch::path_literal(own.unwrap_or(manifest)).map_err(at_call)?;
    let watch = following.watch.item(&[]).map_err(at_call)?;
    // Which keys the script reads is known only when it runs.
    let disputes = following.disputes.iter().map(|Dispute { key, message }| {
        let (key, message) =
            (key.iter().map(|part| literal::string(part)), literal::string(&printable(message)));
        quote!((&[#(#key),*], #message))
    });
    Ok(quote!({
        #watch
        #runtime::build::Preferences::of_build(&#runtime::package!(), #manifest, &[#(#disputes),*])
    }))
}
