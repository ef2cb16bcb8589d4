//! `embed_preferences!`.

use std::path::Path;

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::quote;
use scratch_manifest::preferences::{manifest_tables, merge, sections_of};
use scratch_manifest::{Document, Layer, Result, Table, printable, render};
use syn::Error;
use syn::parse::ParseStream;

use crate::project::Project;
use crate::{literal, watch};

/// Takes `$crate`, and nothing after it.
pub(crate) fn expand(input: ParseStream<'_>) -> syn::Result<TokenStream> {
    let (runtime, extra): (TokenTree, TokenStream) = (input.parse()?, input.parse()?);
    if !extra.is_empty() {
        let message = "`embed_preferences!` takes no arguments\n\
            help: write `embed_preferences!();`, which ships what the project sets for every package";
        return Err(Error::new_spanned(extra, message));
    }
    let at_call = |message: String| Error::new(Span::call_site(), printable(&message));
    let project = Project::being_built().map_err(at_call)?;
    let documents = project.manifest.as_deref().map_or(Ok(Vec::new()), documents);
    let documents = documents.map_err(|error| at_call(error.message))?;
    let documents = documents.iter().map(|text| literal::string(text));
    let watch = watch::item(&project, None, &[]).map_err(at_call)?;
    Ok(quote!({ #watch #runtime::__private::embed(&[#(#documents),*]) }))
}

/// Each section written afresh, so that comments and the rest of the manifest stay behind.
fn documents(manifest: &Path) -> Result<Vec<String>> {
    let root = Document::read(manifest)?.unwrap_or_default().root;
    let sections = sections_of(&root)?;
    // A mistake is easier to mend now than on the machine that the binary is copied to.
    for (package, _) in sections.iter().flat_map(|section| section.table.iter()) {
        for found in manifest_tables(&root, package)? {
            merge(&mut Table::default(), found.table.clone(), Layer::Shipped)?;
        }
    }
    Ok(sections.iter().map(|section| render::document(section.table)).collect())
}
