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

use crate::project::{Compilation, Project};
use crate::watch;

/// Takes `$crate`, and nothing after it.
pub(crate) fn expand(input: ParseStream<'_>) -> syn::Result<TokenStream> {
    let (runtime, extra): (TokenTree, TokenStream) = (input.parse()?, input.parse()?);
    if !extra.is_empty() {
        let message = "`build::preferences!` takes no arguments\nhelp: write `preferences!()?.get(\"key\")`";
        return Err(Error::new_spanned(extra, message));
    }
    let at_call = |message: String| Error::new(Span::call_site(), printable(&message));
    // The expansion holds the project's path, which must reach no binary that is shipped.
    if Compilation::current().is_some_and(|compilation| !compilation.is_build_script()) {
        let message = "`build::preferences!` works only in a build script\n\
            help: here, use `const_preference!` or `load_preferences!`";
        return Err(Error::new(Span::call_site(), message));
    }
    let project = Project::being_built().map_err(at_call)?;
    let manifest = project.manifest.as_deref().unwrap_or(Path::new(""));
    // Cargo lets a package move without compiling it again, so its own files go by relative paths.
    let own = std::env::var_os("CARGO_MANIFEST_DIR").and_then(|own| manifest.strip_prefix(own).ok());
    let manifest = watch::path_literal(own.unwrap_or(manifest)).map_err(at_call)?;
    let watch = watch::item(&project, &project.other_files(), &[]).map_err(at_call)?;
    Ok(quote!({ #watch #runtime::build::Preferences::of_project(&#runtime::package!(), #manifest) }))
}
