//! The project's table for the calling package, which `package!` compiles in.

use std::path::PathBuf;
use std::sync::OnceLock;

use proc_macro2::{Span, TokenStream};
use quote::quote;
use scratch_manifest::preferences::declared::{Declarations, Declared};
use scratch_manifest::preferences::manifest_tables;
use scratch_manifest::{Table, printable, render};

use super::{check_rival, merged, read, warn_of_values};
use crate::project::{self, Compilation, Project, VARIABLE};
use crate::watch::{Watch, is_news, warn};
use crate::{dispute, literal, secrets};

/// A `&[&str]` of TOML documents, lowest first.
pub(crate) fn expand() -> syn::Result<TokenStream> {
    static OF_COMPILER: OnceLock<Result<OwnTable, String>> = OnceLock::new();
    let at_call = |message: &str| syn::Error::new(Span::call_site(), printable(message));
    let find = || {
        let declared = Declared::of_built_package().map_err(|error| error.message)?;
        OwnTable::find(&project::package_name()?, &declared.declarations)
    };
    let found =
        if Compilation::current().crate_name.is_some() { OF_COMPILER.get_or_init(find) } else { &find() };
    match found {
        Ok(OwnTable { documents, watch }) => {
            let watch = watch.item(&[]).map_err(|message| at_call(&message))?;
            let documents = documents.iter().map(|text| literal::string(text));
            Ok(quote!({ #watch &[#(#documents),*] }))
        }
        // No call is more at fault than the first.
        Err(message) if is_news(message) => Err(at_call(message)),
        Err(_) => Ok(quote!(&[])),
    }
}

#[derive(Default)]
struct OwnTable {
    /// Written afresh, so that comments and the rest of the manifest stay behind.
    documents: Vec<String>,
    watch: Watch,
}

impl OwnTable {
    fn find(package: &str, declarations: &Declarations) -> Result<Self, String> {
        secrets::note(package, declarations);
        let mut own = Self::default();
        let Some(manifest) = own.choose_project(package, declarations)? else { return Ok(own) };
        let root = read(&manifest).map_err(|error| error.message)?;
        secrets::refuse(package, declarations, &root)?;
        let table = merged(&root, package).map_err(|error| error.message)?;
        if !Compilation::current().has_debug_assertions {
            warn_of_values(package, declarations, &table);
        }
        for found in manifest_tables(&root, package).map_err(|error| error.message)? {
            let mut document = Table::default();
            document.insert(package, found.table.clone().into());
            own.documents.push(render::document(&document));
        }
        own.watch.files.push(manifest);
        Ok(own)
    }

    /// The manifest whose table is compiled in, if any is.
    fn choose_project(
        &mut self,
        package: &str,
        declarations: &Declarations,
    ) -> Result<Option<PathBuf>, String> {
        match Project::being_built() {
            // The name may be meant for the running program, which has another directory to start from.
            Err(problem) => {
                warn(&format!("{package} is compiled without a project's preferences: {problem}"));
                self.watch.shell = true;
                Ok(None)
            }
            Ok(Project::Named { manifest, rival, is_relative }) => {
                if let (Some(manifest), Some(rival)) = (&manifest, rival) {
                    check_rival(package, manifest, &rival)?;
                    self.watch.files.push(rival.manifest);
                }
                self.watch.shell = is_relative;
                Ok(manifest)
            }
            Ok(Project::Root { manifest, .. }) => Ok(Some(manifest)),
            Ok(Project::Unnamed { holder, seen }) => {
                // While a project is worked on, an edit of its manifest must not compile its dependencies again.
                let is_for_release = !Compilation::current().has_debug_assertions;
                if !is_for_release && !secrets::has_any(declarations) {
                    return Ok(None);
                }
                let mut setting = Vec::new();
                for manifest in dispute::candidates(package, holder.as_deref(), &seen) {
                    let root = read(manifest).map_err(|error| error.message)?;
                    secrets::refuse(package, declarations, &root)?;
                    setting.extend(merged(&root, package).is_ok_and(|it| !it.is_empty()).then_some(manifest));
                }
                if let Some(manifest) =
                    setting.first().filter(|it| is_for_release && Some(**it) != holder.as_deref())
                {
                    warn(&format!(
                        "what {} sets for {package} is not compiled in, because this build does not name its project\n\
                         help: run `cargo scratch init` there, or set {VARIABLE} to the project's root",
                        manifest.display()
                    ));
                }
                self.watch.shell = is_for_release;
                Ok(holder.filter(|_| is_for_release))
            }
        }
    }
}
