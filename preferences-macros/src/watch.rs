//! Telling Cargo when to compile the caller again.

use std::path::{Path, PathBuf};

use proc_macro2::TokenStream;
use quote::quote;

use crate::compilation::is_news;
use crate::error::Result;
use crate::project::{self, Basis, Project, VARIABLE};
use crate::{caller, literal};

/// What an expansion depends on, besides the package's own manifest and `SCRATCH_PROJECT`.
pub(crate) struct Watch {
    pub(crate) files: Vec<PathBuf>,
    /// Whether it depends on `PWD`, the one variable that differs between unnamed projects.
    pub(crate) shell: bool,
}

impl Watch {
    /// What a known project's values depend on.
    pub(crate) fn of(project: &Project) -> Self {
        let files = project.manifest.iter().chain(project.rival.as_ref().map(|rival| &rival.manifest));
        Self { files: files.cloned().collect(), shell: project.basis == Basis::Name { is_relative: true } }
    }

    /// An item that has rustc read all of it, and also `variables`.
    ///
    /// Cargo and compiler caches learn of them from rustc. A function that nothing calls is in neither the
    /// binary nor the library's metadata, so the files' contents go no further.
    pub(crate) fn item(&self, variables: &[String]) -> Result<TokenStream> {
        let own = caller::manifest();
        let files = Vec::from_iter(self.files.iter().filter(|file| **file != own && is_news(file)));
        let paths: Vec<TokenStream> = files.iter().map(|it| path_literal(it)).collect::<Result<_>>()?;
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

pub(crate) fn path_literal(path: &Path) -> Result<TokenStream> {
    let unwatchable = || format!("Cargo cannot watch {path:?}\nhelp: move it to a path that is valid UTF-8");
    Ok(path.to_str().map(literal::string).ok_or_else(unwatchable)?)
}
