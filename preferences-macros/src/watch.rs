//! What a macro tells Cargo: when to compile the caller again, and warnings.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex, PoisonError};

use proc_macro2::TokenStream;
use quote::quote;
use scratch_manifest::printable;

use crate::literal;
use crate::project::{self, Compilation, VARIABLE};

/// What an expansion depends on, besides the package's own manifest and `SCRATCH_PROJECT`.
#[derive(Default)]
pub(crate) struct Watch {
    pub(crate) files: Vec<PathBuf>,
    /// Whether it depends on `PWD`, the one variable that differs between unnamed projects.
    pub(crate) shell: bool,
}

impl Watch {
    /// An item that has rustc read all of it, and also `variables`.
    ///
    /// Cargo and compiler caches learn of them from rustc. A function that nothing calls is in neither the
    /// binary nor the library's metadata, so the files' contents go no further.
    pub(crate) fn item(&self, variables: &[String]) -> Result<TokenStream, String> {
        let own = project::own_manifest();
        let files = Vec::from_iter(self.files.iter().filter(|file| **file != own && is_news(file)));
        let paths: Vec<TokenStream> = files.iter().map(|it| path_literal(it)).collect::<Result<_, _>>()?;
        let variables = variables.iter().map(String::as_str).chain([VARIABLE]);
        let variables = variables.map(|name| (name, std::env::var(name).ok()));
        // Where a wrapper hides Cargo's `PWD`, every build would see a change.
        let shell = self.shell.then(project::shell_variable).flatten().map(|value| ("PWD", Some(value)));
        let names = variables.chain(shell).filter(|(name, _)| is_news(name));
        let names = names.map(|(name, value)| with_value(name, value));
        let names = names.chain(files.iter().map(|it| path_as_variable(it))).map(|it| literal::string(&it));
        // By the variable, so that the package can move.
        let own = (own.is_absolute() && is_news(&own) && own.is_file()).then(|| {
            quote!(let _ = ::core::include_bytes!(::core::concat!(::core::env!("CARGO_MANIFEST_DIR"), "/Cargo.toml"));)
        });
        let reads = quote! {
            #own
            #(let _ = ::core::include_bytes!(#paths);)*
            #(let _ = ::core::option_env!(#names);)*
        };
        Ok(if reads.is_empty() { reads } else { quote!(fn _watched_by_cargo() { #reads }) })
    }
}

/// rustc reports a variable as `NAME=value`, and one that is unset by its name. No name with a `=` is
/// ever set, so asking for `NAME=value` makes the same report and expands to `None`. The value, often a
/// path, then stays out of the library's hash.
fn with_value(name: &str, value: Option<String>) -> String {
    value.map_or_else(|| name.to_owned(), |value| format!("{name}={value}"))
}

/// A compiler cache knows a file by its contents, and hands Cargo the paths of the build that it cached.
/// A second checkout would then watch the first one's manifest. A variable's name does count in its key.
fn path_as_variable(path: &Path) -> String {
    format!("reads {}", path.display()).replace('%', "%25").replace('=', "%3D")
}

/// A compiler need hear of each thing once, and reading a file again for every call would be slow.
pub(crate) fn is_news(name: &impl AsRef<OsStr>) -> bool {
    static TOLD: LazyLock<Mutex<HashSet<OsString>>> = LazyLock::new(Mutex::default);
    Compilation::current().crate_name.is_none()
        || TOLD.lock().unwrap_or_else(PoisonError::into_inner).insert(name.into())
}

pub(crate) fn path_literal(path: &Path) -> Result<TokenStream, String> {
    let unwatchable = || format!("Cargo cannot watch {path:?}\nhelp: move it to a path that is valid UTF-8");
    path.to_str().map(literal::string).ok_or_else(unwatchable)
}

/// Not a lint: Cargo silences those in a dependency, and `#![deny(warnings)]` makes them errors.
/// It passes on whatever else the compiler prints.
pub(crate) fn warn(message: &str) {
    if is_news(&message) {
        let text = format!("warning: {}\n", message.replace('\n', "\n  = "));
        let _ = std::io::stderr().write_all(printable(&text).as_bytes());
    }
}
