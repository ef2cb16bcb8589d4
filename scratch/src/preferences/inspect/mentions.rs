//! Which packages the layers have preferences for.

use std::path::{Path, PathBuf};

use scratch_manifest::preferences::{LOCAL_FILE, VARIABLE_PREFIX, sections_of};
use scratch_manifest::spelling::fold;
use scratch_manifest::{Document, Layer, Table};

use crate::context::application::dependencies;
use crate::error::IoContext;
use crate::fs::directory;
use crate::preferences::read::application;
use crate::preferences::read::layers::{self, Source};
use crate::{Context, Package, Result};

/// A table, file or variable that is named for a package.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mention {
    /// The name as it stands there, which may be no valid one. A depot's file may have a UUID.
    pub name: String,
    /// The layer.
    pub layer: Layer,
    /// Where it stands.
    pub place: Place,
}

/// Where a [`Mention`] stands.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    /// A whole file.
    File(PathBuf),
    /// A file, and a line counted from 1.
    Line(PathBuf, usize),
    /// An environment variable.
    Variable(String),
}

/// The mentions in each layer, from the lowest.
/// A file or directory that cannot be read gives an error in its place, and stops nothing else.
///
/// ```
/// # use scratch::{Layer, Package, Scope};
/// # scratch::Context::temporary()?.run(|| {
/// scratch::set_preference(&Package::named("solver")?, Scope::Local, "threads", 4)?;
/// let mention = scratch::inspect::mentions().remove(0)?;
/// assert_eq!((mention.name.as_str(), mention.layer), ("solver", Layer::Local));
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
#[inline]
pub fn mentions() -> Vec<Result<Mention>> {
    let context = Context::current();
    let sources = match layers::sources(&context) {
        Ok(sources) => sources,
        Err(error) => return vec![Err(error)],
    };
    let mut all = Vec::new();
    for source in sources {
        let found = match source {
            Source::Defaults(_) | Source::Shipped | Source::Flags(_) => continue,
            Source::Config { file, owner, layer } => in_config_file(file, owner, layer),
            Source::Depot(depot) => depot.preferences().map_or(Ok(Vec::new()), |path| in_depot(&path)),
            Source::Project(manifest) => mentions_in_manifest(manifest),
            Source::Local(manifest) => in_local_file(&manifest.with_file_name(LOCAL_FILE)),
            Source::Environment => {
                Ok(context.environment().iter().filter_map(|(name, _)| in_variable(name)).collect())
            }
        };
        match found {
            Ok(found) => all.extend(found.into_iter().map(Ok)),
            Err(error) => all.push(Err(error)),
        }
    }
    all
}

/// The tables of preferences in any `Cargo.toml`, also a member's, where they have no effect.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// # let context = scratch::Context::current();
/// # let manifest = context.project_manifest()?.unwrap();
/// scratch::set_preference(&scratch::Package::named("solver")?, scratch::Scope::Project, "threads", 4)?;
/// assert_eq!(scratch::inspect::mentions_in_manifest(manifest)?[0].name, "solver");
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If the file is there but cannot be read or parsed.
#[inline]
pub fn mentions_in_manifest(manifest: &Path) -> Result<Vec<Mention>> {
    let root = Document::read(manifest)?.unwrap_or_default().root;
    let sections = sections_of(&root)?;
    Ok(sections.iter().flat_map(|section| in_table(section.table, Layer::Project, manifest)).collect())
}

#[inline]
fn in_local_file(file: &Path) -> Result<Vec<Mention>> {
    Ok(in_table(&Document::read(file)?.unwrap_or_default().root, Layer::Local, file))
}

#[inline]
fn in_config_file(file: &Path, owner: &Package, layer: Layer) -> Result<Vec<Mention>> {
    let root = application::read_file(file, layer)?.unwrap_or_default();
    Ok(dependencies(&root, owner).map(|all| in_table(&all, layer, file)).unwrap_or_default())
}

#[inline]
fn in_table(table: &Table, layer: Layer, file: &Path) -> Vec<Mention> {
    let mentions = table.iter().map(|(name, node)| {
        let place = Place::Line(file.to_owned(), node.origin.line().unwrap_or(1));
        Mention { name: name.to_owned(), layer, place }
    });
    mentions.collect()
}

#[inline]
fn in_depot(preferences: &Path) -> Result<Vec<Mention>> {
    let mut files: Vec<PathBuf> =
        directory::entries(preferences).cannot("list", preferences)?.iter().map(|file| file.path()).collect();
    files.sort();
    let mentions = files.into_iter().filter_map(|file| {
        // Editors and archivers leave hidden files that end in `.toml`.
        let name = file.file_stem()?.to_str().filter(|name| !name.starts_with('.'))?.to_owned();
        let is_toml = file.extension()?.eq_ignore_ascii_case("toml");
        is_toml.then_some(Mention { name, layer: Layer::Depot, place: Place::File(file) })
    });
    Ok(mentions.collect())
}

#[inline]
fn in_variable(variable: &str) -> Option<Mention> {
    let folded = fold(variable);
    let name = folded.strip_prefix(&*fold(VARIABLE_PREFIX))?.split("__").next()?.to_owned();
    Some(Mention { name, layer: Layer::Environment, place: Place::Variable(variable.to_owned()) })
}
