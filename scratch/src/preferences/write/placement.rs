//! Which file a scope is, and where a package's table stands in it.

use std::path::{Path, PathBuf};

use scratch_manifest::preferences::{LOCAL_FILE, MANIFEST_SECTIONS};
use scratch_manifest::{Node, Table, render};

use super::keys::mark_disposable;
use super::scope::Scope;
use crate::context::application::{DEPENDENCIES, dependencies};
use crate::preferences::read::layers::{LayerReader, Source};
use crate::preferences::tree;
use crate::{Context, Error, ErrorKind, Package, Result};

pub(super) fn file_of<'a>(
    context: &'a Context,
    package: &Package,
    scope: Scope,
) -> Result<(Source<'a>, PathBuf)> {
    let application = context.application().filter(|_| scope == Scope::Auto);
    let problem = match (application, scope, context.project_manifest()?) {
        (Some(application), ..) => {
            let (file, layer) = (application.require_file()?, application.layer());
            return Ok((Source::Config { file, owner: &application.package, layer }, file.to_owned()));
        }
        (_, Scope::Auto, None) if context.is_stray_test() => {
            "this looks like a test whose project cannot be told, and would change the user's own file; set \
             SCRATCH_PROJECT or SCRATCH_DEPOT_PATH, run in `Context::temporary()`, or say `Scope::Depot`"
                .to_owned()
        }
        (_, Scope::Depot, _) | (_, Scope::Auto, None) => {
            let depot = &context.depots()[0];
            let (file, _) = LayerReader::new(context, package).depot_file(&depot.preferences()?)?;
            return Ok((Source::Depot(depot), file));
        }
        (_, Scope::Project, Some(manifest)) if manifest.exists() => {
            return Ok((Source::Project(manifest), manifest.to_owned()));
        }
        (_, Scope::Auto | Scope::Local, Some(manifest)) if manifest.parent().is_some_and(Path::exists) => {
            return Ok((Source::Local(manifest), manifest.with_file_name(LOCAL_FILE)));
        }
        (.., Some(manifest)) => format!(
            "the active project has no {}; SCRATCH_PROJECT and `with_project` take the directory of a Cargo.toml",
            manifest.display()
        ),
        (.., None) => format!(
            "there is no active project for `Scope::{scope:?}`; run under Cargo, set SCRATCH_PROJECT, or use `Scope::Depot`"
        ),
    };
    Err(Error::new(ErrorKind::NoProject, format!("cannot write the preferences of {package}: {problem}")))
}

/// The keys that are to lead to the table of a package that has none in `root` yet.
pub(super) fn new_path(source: Source<'_>, root: &Table, package: &Package) -> Result<Vec<String>> {
    let [workspace, own] = MANIFEST_SECTIONS;
    let section = if root.get(workspace).is_some() { workspace } else { own };
    let parents = match source {
        Source::Project(_) => {
            let metadata = root.at(&[section, "metadata"]).and_then(Node::as_table).cloned();
            vec![
                section.to_owned(),
                "metadata".to_owned(),
                metadata.unwrap_or_default().spelling_of("preferences")?,
            ]
        }
        Source::Config { .. } => vec![DEPENDENCIES.to_owned()],
        _ => Vec::new(),
    };
    Ok([parents, vec![package.name().to_owned()]].concat())
}

/// Puts a package's table at `path` of its file's `root`, or removes it.
pub(super) fn place(
    source: Source<'_>,
    root: &mut Table,
    path: &[String],
    table: Option<&Table>,
) -> Result<()> {
    let Some((_, parents)) = path.split_last() else {
        return place_at_top(source, root, table.cloned().unwrap_or_default());
    };
    if matches!(source, Source::Config { owner, .. } if owner.declarations().knows(path)) {
        return Err(shared_table("the program declares it for itself; use `Scope::Depot`"));
    }
    if parents.iter().try_fold(&mut *root, |table, key| table.table_entry(key)).is_none() {
        let (path, parent) = (render::dotted(path), render::dotted(&parents[..parents.len().min(2)]));
        let message = format!("`{parent}` is not a table, and so cannot hold `[{path}]`; make it one");
        return Err(Error::new(ErrorKind::Parse, message));
    }
    tree::put(root, path, table.cloned().map(Node::from));
    let has_pairs = table.is_some_and(|table| table.iter().any(|(_, node)| node.as_table().is_none()));
    mark_disposable(root, if has_pairs { parents } else { path });
    Ok(())
}

/// An application shares the top of its file with the table of its dependencies.
fn place_at_top(source: Source<'_>, root: &mut Table, mut table: Table) -> Result<()> {
    if let Source::Config { owner, .. } = source {
        let taken = || shared_table("it is for the preferences of libraries, unless the program declares it");
        if dependencies(&table, owner).is_some() {
            return Err(taken());
        }
        if let Some(theirs) = dependencies(root, owner) {
            let shared = table.table_entry(DEPENDENCIES).ok_or_else(taken)?;
            theirs.into_entries().for_each(|(name, node)| shared.insert(name, node));
        }
    }
    *root = table;
    Ok(())
}

fn shared_table(problem: &str) -> Error {
    let message = format!("the table `{DEPENDENCIES}` cannot be used, since {problem}");
    Error::new(ErrorKind::Unrepresentable, message)
}
