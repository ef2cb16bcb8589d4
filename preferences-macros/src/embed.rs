//! `embed_preferences!`.

use std::path::{Path, PathBuf};

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::quote;
use scratch_manifest::preferences::declared::{
    Concern, Declarations, Declared, Scalar, Surroundings, node_at, take,
};
use scratch_manifest::preferences::{LayerTable, manifest_tables, merge, sections_of};
use scratch_manifest::spelling::{nearest, same_name};
use scratch_manifest::{Document, Layer, Node, Result, Table, printable, render};
use syn::Error;
use syn::parse::ParseStream;

use crate::project::{Project, warn};
use crate::{declared, graph, literal, watch};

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
    let declared = declared::of_caller(Span::call_site())?;
    let shipment =
        project.manifest.as_deref().map(|root| Shipment::of(root, &project.package, &declared.declarations));
    let Shipment { documents, manifests } =
        shipment.transpose().map_err(|error| at_call(error.message))?.unwrap_or_default();
    let documents = documents.iter().map(|text| literal::string(text));
    let watch = watch::item(&project, &manifests, &[]).map_err(at_call)?;
    Ok(quote!({ #watch #runtime::__private::embed(&[#(#documents),*]) }))
}

#[derive(Default)]
struct Shipment {
    /// Each section written afresh, so that comments and the rest of the manifest stay behind.
    documents: Vec<String>,
    /// Those whose declarations decided what is left out.
    manifests: Vec<PathBuf>,
}

impl Shipment {
    fn of(manifest: &Path, caller: &str, own: &Declarations) -> Result<Self> {
        let root = Document::read(manifest)?.unwrap_or_default().root;
        let mut shipment = Self::default();
        for section in sections_of(&root)? {
            let mut shipped = section.table.clone();
            let others = Vec::from_iter(
                section.table.iter().map(|(name, _)| name).filter(|name| !same_name(name, caller)),
            );
            let found = if others.is_empty() { Vec::new() } else { graph::manifests_of(&others, manifest) };
            for (package, node) in shipped.iter_mut() {
                // A mistake is easier to mend now than on the machine that the binary is copied to.
                for found in manifest_tables(&root, package)? {
                    merge(&mut Table::default(), found.table.clone(), Layer::Shipped)?;
                }
                let Some(table) = node.as_table_mut() else { continue };
                let Some(index) = others.iter().position(|other| *other == package) else {
                    prepare(package, own, table);
                    continue;
                };
                if found[index].is_empty() && nearest(package, [caller]).is_some() {
                    prepare(package, own, table);
                }
                for (path, manifest) in &found[index] {
                    prepare(package, &Declared::in_manifest(manifest).declarations, table);
                    shipment.manifests.push(path.clone());
                }
            }
            shipment.documents.push(render::document(&shipped));
        }
        Ok(shipment)
    }
}

/// Takes the secrets out. The rest only gets a warning: a program that cannot be built cannot mend it.
fn prepare(package: &str, declarations: &Declarations, table: &mut Table) {
    for key in declarations.secrets_in(table) {
        let origin = take(table, &key).map(|node| node.origin).unwrap_or_default();
        let name = render::dotted(&key);
        warn(&format!(
            "preference `{name}` of {package} ({origin}) is a secret, and is not shipped; take it out of the manifest"
        ));
    }
    let layer = LayerTable { layer: Layer::Project, table: table.clone() };
    let as_written = Surroundings { home: Some(Path::new("~")), working_directory: || Some(PathBuf::new()) };
    let findings = declarations.resolve(package, vec![layer], as_written).unwrap_or_default().findings;
    findings.iter().filter(|it| it.concern == Concern::BadValue).for_each(|finding| warn(&finding.message));
    for declaration in declarations.iter().filter(|it| it.kind.scalar == Scalar::Path) {
        let Some(node) = declaration.keys().find_map(|key| node_at(table, key)) else { continue };
        let mut paths = node.as_array().unwrap_or(std::slice::from_ref(node)).iter().filter_map(Node::as_str);
        if paths.any(|path| !path.is_empty() && !path.starts_with('~') && Path::new(path).is_relative()) {
            let (name, origin) = (declaration.name(), &node.origin);
            warn(&format!(
                "preference `{name}` of {package} ({origin}) is a relative path, which a shipped program takes from its working directory"
            ));
        }
    }
}
