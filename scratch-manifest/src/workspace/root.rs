//! Workspace roots, by Cargo's rules.

use std::path::{Path, PathBuf};

use super::paths::{MANIFEST, config_file, is_within, normalize};
use crate::{Document, Node, Result, Table};

/// The value that the project's own configuration gives `SCRATCH_PROJECT`, as `cargo scratch init` writes it.
pub fn name_in_config(manifest: &Path) -> Option<PathBuf> {
    let config = Document::read(&config_file(&manifest.with_file_name(".cargo"))).ok()??.root;
    Some(manifest.parent()?.join(config.at(&["env", "SCRATCH_PROJECT", "value"])?.as_str()?))
}

/// The root manifest of the workspace that holds the package in `directory`.
///
/// `None` if there is no manifest, or if it lies under Cargo's home: a downloaded package is
/// nobody's project.
pub fn root_manifest(directory: &Path, cargo_home: Option<&Path>) -> Result<Option<PathBuf>> {
    let directory = normalize(directory);
    if cargo_home.is_some_and(|home| is_within(&directory, home)) {
        return Ok(None);
    }
    let manifest = directory.join(MANIFEST);
    let Some(document) = Document::read(&manifest)? else {
        return Ok(None);
    };
    if document.root.get("workspace").is_some() {
        return Ok(Some(manifest));
    }
    if let Some(root) = explicit_root(&directory, &document.root) {
        return Ok(Some(root));
    }
    // `cargo package` verifies in `target/package`, and does not look above it.
    for ancestor in directory.ancestors().skip(1).take_while(|d| !d.ends_with("target/package")) {
        let candidate = ancestor.join(MANIFEST);
        if !candidate.exists() {
            continue;
        }
        let above = Document::read(&candidate)?.unwrap_or_default().root;
        match above.get("workspace").and_then(Node::as_table) {
            Some(workspace) if excludes(ancestor, workspace, &manifest) => {}
            Some(_) => return Ok(Some(candidate)),
            None => {
                if let Some(root) = explicit_root(ancestor, &above) {
                    return Ok(Some(root));
                }
            }
        }
    }
    Ok(Some(manifest))
}

fn explicit_root(directory: &Path, manifest: &Table) -> Option<PathBuf> {
    let root = manifest.at(&["package", "workspace"])?.as_str()?;
    Some(normalize(&directory.join(root)).join(MANIFEST))
}

/// Cargo compares literal prefixes here and expands no glob. A package that is neither excluded
/// nor matched by `members` does not build, so globs never change the answer.
fn excludes(root: &Path, workspace: &Table, manifest: &Path) -> bool {
    let covers = |list: &str| {
        let paths = workspace.get(list).and_then(Node::as_array).unwrap_or_default();
        paths.iter().filter_map(Node::as_str).any(|path| manifest.starts_with(root.join(path)))
    };
    covers("exclude") && !covers("members")
}

/// The manifests that `path` keys anywhere in `dependencies`, a part of `manifest`, lead to.
pub fn manifests_by_path(manifest: &Path, dependencies: &Node) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for (key, node) in dependencies.as_table().into_iter().flat_map(Table::iter) {
        match node.as_str().filter(|_| key == "path") {
            Some(path) => found.push(normalize(&manifest.with_file_name("").join(path).join(MANIFEST))),
            None => found.extend(manifests_by_path(manifest, node)),
        }
    }
    found
}
