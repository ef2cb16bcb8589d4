//! `release!()`.

use std::path::Path;

use proc_macro2::TokenStream;
use quote::quote;
use scratch_manifest::{Document, Node, SmallHash, build_directory, render, workspace};

use crate::call::Call;
use crate::package;

pub(crate) fn expand(call: Call) -> syn::Result<TokenStream> {
    call.expect_no_arguments(
        "`release!` takes no arguments\nhelp: for a version of your own, write a number",
    )?;
    let (package, runtime) = (package::required_caller()?, call.runtime);
    let arguments = build_directory::compiler_arguments();
    let directory = package.manifest.as_deref().and_then(Path::parent);
    let sources = directory.and_then(|directory| fixed_sources(directory, &arguments));
    let Some((sources, settings)) = sources.zip(build_settings(&arguments)) else {
        return Ok(quote!(#runtime::__private::Code::Build));
    };
    let text = format!("{} {} {sources} {settings} {}", package.name, package.version, constants());
    let hash = SmallHash::of(text.as_bytes());
    Ok(quote!(#runtime::__private::Code::Release(#hash)))
}

/// What names the package's code besides its version. `None` for a package that may be edited.
fn fixed_sources(directory: &Path, arguments: &[String]) -> Option<String> {
    let is_unpacked = directory.ancestors().nth(2).is_some_and(|sources| sources.ends_with("registry/src"));
    if is_unpacked && directory.join(".cargo-ok").exists() {
        return Some(String::new());
    }
    // Cargo caps the lints of all but path dependencies. A vendored folder that is used by path may be patched.
    let is_foreign = arguments.iter().any(|argument| argument == "--cap-lints");
    std::fs::read_to_string(directory.join(".cargo-checksum.json")).ok().filter(|_| is_foreign)
}

/// What Cargo told the compiler. Its `metadata` is a hash of the features, profile, target, compiler and dependencies,
/// from which every `TypeId` of the crate is made. Unlike those, it is the same at each place in the crate.
fn build_settings(arguments: &[String]) -> Option<String> {
    let values = arguments.windows(2).filter(|pair| match &*pair[0] {
        "-C" => ["metadata=", "extra-filename="].iter().any(|start| pair[1].starts_with(start)),
        option => option == "--cfg",
    });
    let values = Vec::from_iter(values.map(|pair| &pair[1]));
    values.iter().any(|value| value.starts_with("metadata=")).then(|| format!("{values:?}"))
}

/// All that could set a constant of the package or of its dependencies, which Cargo's hash leaves out. The constant's own
/// macro has the package compiled again when that changes.
fn constants() -> String {
    let variables = std::env::vars_os()
        .filter(|(name, _)| name.to_string_lossy().to_uppercase().starts_with("SCRATCH_PREFS_"));
    let mut parts = Vec::from_iter(variables.map(|variable| format!("{variable:?}")));
    if let Some(named) = std::env::var_os("SCRATCH_PROJECT").filter(|named| !named.is_empty()) {
        let manifest = workspace::given_manifest(Path::new(&named));
        let read = |path: &Path| Node::from(Document::read(path).ok().flatten().unwrap_or_default().root);
        let (root, local) = (read(&manifest), read(&manifest.with_file_name("LocalPreferences.toml")));
        let at = |keys: &[&str]| root.as_table()?.at(keys);
        let application = at(&["package", "name"]).and_then(Node::as_str);
        let sections = ["workspace", "package"].map(|section| at(&[section, "metadata", "preferences"]));
        for (layer, tables) in sections.into_iter().chain([Some(&local)]).enumerate() {
            let tables = tables.and_then(Node::as_table).into_iter().flat_map(|it| it.iter());
            for (name, table) in tables.filter(|(name, _)| Some(*name) != application) {
                parts.push(format!("{layer} {name:?} {}", render::inline(&table.value)));
            }
        }
    }
    parts.sort();
    parts.join("\n")
}
