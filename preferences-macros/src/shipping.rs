//! The project's preferences inside a program, for where it runs without its project.
//!
//! `package!` compiles in the table for its own package, and `embed_preferences!` those for all. Each is written
//! afresh, so that comments and the rest of the manifest stay behind.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;
use scratch_manifest::preferences::declared::Declarations;
use scratch_manifest::preferences::{LayerTable, manifest_tables, merge_all, nest, sections_of};
use scratch_manifest::spelling::{nearest, same_name};
use scratch_manifest::{Layer, Table, render, workspace};
use syn::parse::ParseStream;

use crate::caller::{self, read};
use crate::compilation::{COMPILATION, is_news, once_per_crate, warn};
use crate::error::{Result, expect_end};
use crate::project::{self, Basis, Project, Rival, VARIABLE};
use crate::watch::Watch;
use crate::{dispute, literal, secrets};

struct Shipped {
    /// TOML, lowest first.
    documents: Vec<String>,
    watch: Watch,
}

impl Shipped {
    /// A `&[&str]`.
    fn to_tokens(&self) -> Result<TokenStream> {
        let (watch, documents) = (self.watch.item(&[])?, self.documents.iter().map(|it| literal::string(it)));
        Ok(quote!({ #watch &[#(#documents),*] }))
    }
}

/// Takes `$crate` and the calling package, and gives it its declarations and what the project sets for it.
pub(crate) fn with_preferences(input: ParseStream<'_>) -> Result<TokenStream> {
    static KEPT: OnceLock<Arc<(String, Shipped)>> = OnceLock::new();
    let (runtime, mut package): (TokenTree, TokenStream) = (input.parse()?, input.parse()?);
    let found = once_per_crate(&KEPT, || Ok((caller::declarations()?.pack(), own_table()?)));
    // No call is more at fault than the first.
    if found.as_ref().is_err_and(|error| !is_news(&error.to_string())) {
        return Ok(package);
    }
    let (packed, shipped) = &*found?;
    // Only this call links the rules of declarations.
    if !packed.is_empty() {
        let packed = literal::string(packed);
        package = quote!(#runtime::Package::with_packed(#package, #packed));
    }
    let shipped = shipped.to_tokens()?;
    Ok(quote!(#runtime::Package::with_shipped(#package, #shipped)))
}

fn own_table() -> Result<Shipped> {
    let (package, declarations) = (&caller::name()?, caller::declarations()?);
    secrets::note(package, &declarations);
    let project = match Project::being_built() {
        Ok(project) => project,
        // The name may be meant for the running program, which has another directory to start from.
        Err(problem) => {
            warn(&format!("{package} is compiled without a project's preferences: {problem}"));
            return Ok(Shipped { documents: Vec::new(), watch: Watch { files: Vec::new(), shell: true } });
        }
    };
    let rival = project.rival.as_ref().filter(|rival| rival.is_name_inherited);
    rival.map(|rival| check_rival(package, rival)).transpose()?;
    // While an unnamed project is worked on, an edit of its manifest must not compile its dependencies again.
    let is_release = !COMPILATION.has_debug_assertions;
    if is_release || declarations.has_secrets() {
        check_unnamed(package, &declarations, &project)?;
    }
    let (holder, mut watch) = (project.holder.as_ref().filter(|_| is_release), Watch::of(&project));
    watch.files.extend(holder.cloned());
    watch.shell |= is_release && project.basis == Basis::Signs;
    let root = project.manifest.as_ref().or(holder).map_or(Ok(Table::default()), |it| read(it))?;
    secrets::refuse(package, &declarations, &root)?;
    merged(&root, package)?;
    let tables = manifest_tables(&root, package)?.into_iter();
    let documents = tables.map(|found| render::document(&nest(&[package], found.table.clone().into())));
    Ok(Shipped { documents: documents.collect(), watch })
}

/// Takes `$crate`.
pub(crate) fn embed(input: ParseStream<'_>) -> Result<TokenStream> {
    let runtime: TokenTree = input.parse()?;
    let help = "help: write `embed_preferences!();`, which ships what the project sets for every package";
    expect_end(input, &format!("`embed_preferences!` takes no arguments\n{help}"))?;
    let project = Project::being_built()?;
    let (mut manifest, mut watch) = (project.manifest.clone(), Watch::of(&project));
    if project.basis == Basis::Signs {
        // A library that calls this is a program's, and with no project around, Cargo is installing it.
        manifest = project.holder.clone().or(project::is_primary().then(caller::manifest));
        watch = Watch { files: Vec::from_iter(manifest.clone()), shell: true };
    }
    let documents = manifest.map_or(Ok(Vec::new()), |manifest| all_tables(&manifest))?;
    if let Some(rival) = project.rival.as_ref().filter(|rival| rival.is_name_inherited) {
        for section in sections_of(&read(&rival.manifest)?)? {
            section.table.iter().try_for_each(|(package, _)| check_rival(package, rival))?;
        }
    }
    let shipped = Shipped { documents, watch }.to_tokens()?;
    Ok(quote!(#runtime::__private::embed(#shipped)))
}

fn all_tables(manifest: &Path) -> Result<Vec<String>> {
    let (caller, declarations, root) = (&caller::name()?, caller::declarations()?, read(manifest)?);
    secrets::refuse(caller, &declarations, &root)?;
    secrets::refuse_noted(&root)?;
    let (is_wanted, mut documents) = (wanted_tables(manifest, caller), Vec::new());
    for section in sections_of(&root)? {
        let mut shipped = section.table.clone();
        for (package, _) in section.table.iter() {
            merged(&root, package)?;
            if !is_wanted(package) {
                shipped.remove(package);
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
    move |name| {
        let Some(locked) = &locked else { return true };
        let uses = |user, package: &str| locked.used_by(user).iter().any(|it| it == package);
        match nearest(name, locked.0.iter().map(|it| it.name.as_str())) {
            Some(meant) if same_name(meant, name) => uses(caller, meant),
            Some(meant) if !same_name(name, "global") && uses(meant, env!("CARGO_PKG_NAME")) => {
                warn(&format!("the preferences of `{name}` are not shipped; did you mean `{meant}`?"));
                false
            }
            _ => true,
        }
    }
}

/// What a manifest's tables for `package` come to. A mistake in them is easier to mend now than on the machine
/// that the binary is copied to.
fn merged(root: &Table, package: &str) -> Result<Table> {
    let tables = manifest_tables(root, package)?.into_iter();
    Ok(merge_all(tables.map(|found| LayerTable { layer: Layer::Project, table: found.table.clone() }))?)
}

/// A secret stops the build in any project that may be the one. A table that a release build leaves behind is a warning.
fn check_unnamed(package: &str, declarations: &Declarations, project: &Project) -> Result<()> {
    let mut setter = None;
    for manifest in project.candidates(package) {
        let root = read(manifest)?;
        secrets::refuse(package, declarations, &root)?;
        setter = setter.or(merged(&root, package).is_ok_and(|it| !it.is_empty()).then_some(manifest));
    }
    let left = setter.filter(|_| !COMPILATION.has_debug_assertions && setter != project.holder.as_deref());
    if let Some(manifest) = left.map(Path::display) {
        warn(&format!(
            "what {manifest} sets for {package} is not compiled in, because this build does not name its project\n\
             help: run `cargo scratch init` there, or set {VARIABLE} to the project's root"
        ));
    }
    Ok(())
}

/// A program must not lose its own project's values to a name that Cargo merely came across. To name another
/// project on purpose, or to share one's values with a workspace that has none, is a way to run it.
fn check_rival(package: &str, rival: &Rival) -> Result<()> {
    let (ours, theirs) = (merged(&read(&rival.named)?, package)?, merged(&read(&rival.manifest)?, package)?);
    match dispute::with_rival(package, rival, &ours, &theirs).into_iter().next() {
        Some(dispute) if !theirs.is_empty() => return Err(dispute.message.into()),
        Some(dispute) => warn(&dispute.message),
        None => {}
    }
    Ok(())
}
