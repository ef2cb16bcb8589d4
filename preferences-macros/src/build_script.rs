//! `build::preferences!`.
//!
//! The project is found while the script compiles, not when it runs: the compiler has more signs of
//! it, and Cargo hides what a dependency's script warns about.

use std::path::Path;

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;
use scratch_manifest::printable;
use syn::parse::ParseStream;

use crate::compilation::COMPILATION;
use crate::dispute::Dispute;
use crate::error::{Result, expect_end};
use crate::following::Following;
use crate::{caller, literal, watch};

/// Takes `$crate`.
pub(crate) fn expand(input: ParseStream<'_>) -> Result<TokenStream> {
    let runtime: TokenTree = input.parse()?;
    expect_end(
        input,
        "`build::preferences!` takes no arguments\nhelp: write `preferences!()?.get(\"key\")`",
    )?;
    // The expansion holds the project's path, which must reach no binary that is shipped.
    if COMPILATION.crate_name.as_ref().is_some_and(|name| !name.starts_with("build_script_")) {
        let help = "help: here, use `const_preference!` or `load_preferences!`";
        return Err(format!("`build::preferences!` works only in a build script\n{help}").into());
    }
    let following = Following::of_caller()?;
    let manifest = following.manifest.as_deref().unwrap_or(Path::new(""));
    // Cargo lets a package move without compiling it again, so its own files go by relative paths.
    let own = manifest.strip_prefix(caller::manifest().with_file_name(""));
    let (manifest, watch) = (watch::path_literal(own.unwrap_or(manifest))?, following.watch.item(&[])?);
    // Which keys the script reads is known only when it runs.
    let disputes = following.disputes.iter().map(|Dispute { key, message }| {
        let (key, message) = (key.iter().map(|it| literal::string(it)), literal::string(&printable(message)));
        quote!((&[#(#key),*], #message))
    });
    let arguments = quote!(&#runtime::package!(), #manifest, &[#(#disputes),*]);
    Ok(quote!({ #watch #runtime::build::Preferences::of_build(#arguments) }))
}
