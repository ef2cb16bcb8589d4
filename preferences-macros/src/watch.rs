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
/// Cargo and compiler caches learn of them from rustc. A function that nothing calls is in neither the
/// binary nor the library's metadata, so the files' contents go no further.
pub(crate) fn item(
    project: &Project,
    others: &[PathBuf],
    variables: &[String],
) -> Result<TokenStream, String> {
    let files = project.manifest.iter().chain(&project.stamp).chain(others).map(PathBuf::as_path);
    let files: Vec<&Path> = files.filter(is_news).collect();
    let readable = files.iter().copied().filter(|file| !file.is_dir());
    let readable: Vec<TokenStream> = readable.map(path_literal).collect::<Result<_, _>>()?;
    let of_keys = variables.iter().map(|name| (name.as_str(), std::env::var(name).ok()));
    let variables = project.variables.iter().cloned().chain(of_keys).filter(|(name, _)| is_news(name));
    let names = variables.map(|(name, value)| with_value(name, value));
    let names = names.chain(files.iter().copied().map(path_as_variable)).map(|name| literal::string(&name));
    // The package's own manifest has its declarations. By the variable, so that the package can move.
    let own =
        std::env::var_os("CARGO_MANIFEST_DIR").filter(|own| Path::new(own).join("Cargo.toml").is_file());
    let own = own.filter(is_news).map(|_| {
        quote!(let _ = ::core::include_bytes!(::core::concat!(::core::env!("CARGO_MANIFEST_DIR"), "/Cargo.toml"));)
    });
    Ok(quote! {
        fn _watched_by_cargo() {
            #own
            #(let _ = ::core::include_bytes!(#readable);)*
            #(let _ = ::core::option_env!(#names);)*
        }
    })
}

/// rustc reports a variable as `NAME=value`, and one that is unset by its name. No name with a `=` is
/// ever set, so asking for `NAME=value` makes the same report and expands to `None`. The value, often a
/// path, then stays out of the library's hash, and can be Cargo's where the compiler has another.
fn with_value(name: &str, value: Option<String>) -> String {
    value.map_or_else(|| name.to_owned(), |value| format!("{name}={value}"))
}

/// A compiler cache knows a file by its contents, and hands Cargo the paths of the build that it cached.
/// A second checkout would then watch the first one's manifest. A variable's name does count in its key.
fn path_as_variable(path: &Path) -> String {
    format!("reads {}", path.display()).replace('%', "%25").replace('=', "%3D")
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
