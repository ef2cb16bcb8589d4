//! `embed_preferences!`.

use std::path::{Path, PathBuf};

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::quote;
use scratch_manifest::preferences::declared::Declarations;
use scratch_manifest::preferences::sections_of;
use scratch_manifest::spelling::{nearest, same_name};
use scratch_manifest::{Table, printable, render, workspace};
use syn::Error;
use syn::parse::ParseStream;

use super::{check_rival, merged, read, warn_of_values};
use crate::project::{self, Project, Rival};
use crate::watch::{Watch, warn};
use crate::{declared, literal, secrets};

/// Takes `$crate`, and nothing after it.
pub(crate) fn expand(input: ParseStream<'_>) -> syn::Result<TokenStream> {
    let (runtime, extra): (TokenTree, TokenStream) = (input.parse()?, input.parse()?);
    if !extra.is_empty() {
        let message = "`embed_preferences!` takes no arguments\n\
            help: write `embed_preferences!();`, which ships what the project sets for every package";
        return Err(Error::new_spanned(extra, message));
    }
    let declared = declared::of_caller(Span::call_site())?;
    let call = call(&runtime, &declared.declarations);
    call.map_err(|message| Error::new(Span::call_site(), printable(&message)))
}

fn call(runtime: &TokenTree, declarations: &Declarations) -> Result<TokenStream, String> {
    let caller = project::package_name()?;
    let (manifest, rival, shell) = match Project::being_built()? {
        Project::Named { manifest, rival, is_relative } => (manifest, rival, is_relative),
        Project::Root { manifest, .. } => (Some(manifest), None, false),
        // A library that calls this is a program's, and with no project around, Cargo is installing it.
        Project::Unnamed { holder, .. } => {
            let installed = || Some(project::own_manifest()).filter(|_| project::is_primary());
            (holder.or_else(installed), None, true)
        }
    };
    let documents = manifest.as_deref().map(|it| documents(it, &caller, declarations)).transpose()?;
    if let (Some(manifest), Some(rival)) = (&manifest, &rival) {
        check_rivals_tables(manifest, rival)?;
    }
    let files: Vec<PathBuf> = manifest.into_iter().chain(rival.map(|rival| rival.manifest)).collect();
    let watch = Watch { files, shell }.item(&[])?;
    let documents = documents.iter().flatten().map(|text| literal::string(text));
    Ok(quote!({ #watch #runtime::__private::embed(&[#(#documents),*]) }))
}

/// Each section written afresh, so that comments and the rest of the manifest stay behind.
fn documents(manifest: &Path, caller: &str, declarations: &Declarations) -> Result<Vec<String>, String> {
    let root = read(manifest).map_err(|error| error.message)?;
    secrets::refuse(caller, declarations, &root)?;
    secrets::refuse_noted(&root)?;
    warn_of_values(caller, declarations, &merged(&root, caller).map_err(|error| error.message)?);
    let is_wanted = wanted_tables(manifest, caller);
    let mut documents = Vec::new();
    for section in sections_of(&root).map_err(|error| error.message)? {
        let mut shipped = Table::default();
        for (package, node) in section.table.iter() {
            merged(&root, package).map_err(|error| error.message)?;
            if is_wanted(package) {
                shipped.insert(package, node.clone());
            }
        }
        documents.push(render::document(&shipped));
    }
    Ok(documents)
}

/// No package checks a table for secrets if it is not compiled into this program, or if the table's name is misspelt.
/// Nor could it read the table, so that stays behind. A name that is like no package's may be for `Package::named`.
fn wanted_tables(manifest: &Path, caller: &str) -> impl Fn(&str) -> bool {
    let locked = workspace::locked_packages(manifest).ok().flatten();
    // `cargo install` need not follow a download's lock file, and that manifest is no secret.
    let locked = locked.filter(|locked| locked.contains(caller) && !workspace::is_downloaded(manifest));
    let used = locked.as_ref().map(|locked| locked.used_by(caller)).unwrap_or_default();
    move |name| match nearest(name, locked.iter().flat_map(|it| &it.0).map(|it| it.name.as_str())) {
        Some(meant) if same_name(meant, name) => used.iter().any(|it| it == meant),
        Some(meant) if !same_name(name, "global") && uses_library(locked.as_ref(), meant) => {
            warn(&format!("the preferences of `{name}` are not shipped; did you mean `{meant}`?"));
            false
        }
        _ => true,
    }
}

fn uses_library(locked: Option<&workspace::LockedPackages>, package: &str) -> bool {
    locked.is_some_and(|locked| locked.used_by(package).iter().any(|it| it == env!("CARGO_PKG_NAME")))
}

fn check_rivals_tables(manifest: &Path, rival: &Rival) -> Result<(), String> {
    let root = read(&rival.manifest).map_err(|error| error.message)?;
    let sections = sections_of(&root).map_err(|error| error.message)?;
    let mut packages = sections.iter().flat_map(|section| section.table.iter());
    packages.try_for_each(|(package, _)| check_rival(package, manifest, rival))
}
