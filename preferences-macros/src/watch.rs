//! Making Cargo rebuild the caller when something that a macro read changes.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex, PoisonError};

use proc_macro2::TokenStream;
use quote::quote;

use crate::literal;
use crate::project::{Compilation, Project};

/// An item that has rustc read whatever decided the project, and also `others` and `variables`.
///
/// Cargo learns of them from rustc. A function that nothing calls is in neither the binary nor the
/// library's metadata, so the files' contents go no further.
pub(crate) fn item(
    project: &Project,
    others: &[PathBuf],
    variables: &[String],
) -> Result<TokenStream, String> {
    let files = project.manifest.iter().chain(&project.stamp).chain(others).map(PathBuf::as_path);
    let files: Vec<TokenStream> = files.filter(is_news).map(path_literal).collect::<Result<_, _>>()?;
    let variables = project.variables.iter().copied().chain(variables.iter().map(String::as_str));
    let variables = variables.filter(is_news).map(literal::string);
    // The package's own manifest has its declarations. By the variable, so that the package can move.
    let own =
        std::env::var_os("CARGO_MANIFEST_DIR").filter(|own| Path::new(own).join("Cargo.toml").is_file());
    let own = own.filter(is_news).map(|_| {
        quote!(let _ = ::core::include_bytes!(::core::concat!(::core::env!("CARGO_MANIFEST_DIR"), "/Cargo.toml"));)
    });
    Ok(quote! {
        fn _watched_by_cargo() {
            #own
            #(let _ = ::core::include_bytes!(#files);)*
            #(let _ = ::core::option_env!(#variables);)*
        }
    })
}

/// A compiler need hear of each name once, and reading a file again for every call would be slow.
fn is_news(name: &impl AsRef<OsStr>) -> bool {
    static TOLD: LazyLock<Mutex<HashSet<OsString>>> = LazyLock::new(Mutex::default);
    Compilation::current().is_none()
        || TOLD.lock().unwrap_or_else(PoisonError::into_inner).insert(name.into())
}

pub(crate) fn path_literal(path: &Path) -> Result<TokenStream, String> {
    let unwatchable = || format!("Cargo cannot watch {path:?}\nhelp: move it to a path that is valid UTF-8");
    path.to_str().map(literal::string).ok_or_else(unwatchable)
}
