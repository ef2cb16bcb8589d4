//! Making Cargo rebuild the caller when something that a macro read changes.

use std::path::Path;

use proc_macro2::TokenStream;
use quote::quote;

use crate::literal;
use crate::project::Project;

/// An item that has rustc read whatever decided the project, and also `local` and `variables`.
///
/// Cargo learns of them from rustc. A function that nothing calls is in neither the binary nor the
/// library's metadata, so the files' contents go no further.
pub(crate) fn item(
    project: &Project,
    local: Option<&Path>,
    variables: &[String],
) -> Result<TokenStream, String> {
    let files = project.manifest.iter().chain(&project.stamps).map(AsRef::as_ref).chain(local);
    let files: Vec<TokenStream> = files.map(path_literal).collect::<Result<_, _>>()?;
    let variables = project.variables.iter().copied().chain(variables.iter().map(String::as_str));
    let variables = variables.map(literal::string);
    Ok(quote! {
        fn _watched_by_cargo() {
            #(let _ = ::core::include_bytes!(#files);)*
            #(let _ = ::core::option_env!(#variables);)*
        }
    })
}

pub(crate) fn path_literal(path: &Path) -> Result<TokenStream, String> {
    let unwatchable = || format!("Cargo cannot watch {path:?}\nhelp: move it to a path that is valid UTF-8");
    path.to_str().map(literal::string).ok_or_else(unwatchable)
}
