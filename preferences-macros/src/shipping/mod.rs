//! The project's preferences inside a program, for where it runs without its project.

pub(crate) mod embed;
pub(crate) mod own_table;

use std::path::{Path, PathBuf};

use scratch_manifest::preferences::declared::{Concern, Declarations, Scalar, Surroundings, node_at};
use scratch_manifest::preferences::{LayerTable, manifest_tables, merge};
use scratch_manifest::{Document, Layer, Node, Result, Table};

use crate::dispute;
use crate::project::Rival;
use crate::watch::warn;

fn read(manifest: &Path) -> Result<Table> {
    Ok(Document::read(manifest)?.unwrap_or_default().root)
}

/// What a manifest's tables for `package` come to. A mistake in them is easier to mend now than on the machine
/// that the binary is copied to.
fn merged(root: &Table, package: &str) -> Result<Table> {
    let mut merged = Table::default();
    for found in manifest_tables(root, package)? {
        merge(&mut merged, found.table.clone(), Layer::Project)?;
    }
    Ok(merged)
}

/// A program must not lose its own project's values to a name that Cargo merely came across. To name another
/// project on purpose, or to share one's values with a workspace that has none, is a way to run it.
fn check_rival(package: &str, manifest: &Path, rival: &Rival) -> std::result::Result<(), String> {
    if !rival.is_name_inherited {
        return Ok(());
    }
    let table_of = |manifest| read(manifest).and_then(|root| merged(&root, package)).map_err(|it| it.message);
    let (ours, theirs) = (table_of(manifest)?, table_of(&rival.manifest)?);
    match dispute::with_rival(package, (manifest, &ours), (rival, &theirs)).into_iter().next() {
        Some(dispute) if !theirs.is_empty() => return Err(dispute.message),
        Some(dispute) => warn(&dispute.message),
        None => {}
    }
    Ok(())
}

/// These are only warnings: a program that cannot be built cannot mend its settings.
fn warn_of_values(package: &str, declarations: &Declarations, table: &Table) {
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
