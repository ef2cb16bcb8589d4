//! Looking into each layer, for tools such as `cargo scratch`. Nothing here writes.
//!
//! | question | call |
//! |---|---|
//! | Why does this value load, and not that one? | [`settings`] |
//! | What keeps a package's preferences from loading? | [`faults`] |
//! | Which packages have preferences? | [`mentions`], [`mentions_in_manifest`] |
//! | Which file holds a package's depot layer? | [`depot_file`] |
//! | Which project or package is this? | [`workspace_root`], [`package_of`] |
//! | Which packages own spaces? | [`recorded_packages`] |

use std::path::{Path, PathBuf};

use scratch_manifest::identity::{derived_uuid, pinned_uuid};
use scratch_manifest::{Document, Node};

use crate::context::project;
pub use crate::preferences::inspect::mentions::{Mention, Place, mentions, mentions_in_manifest};
pub use crate::preferences::inspect::settings::{Setting, Status, depot_file, faults, findings, settings};
use crate::spaces::scan;
use crate::usage::Record;
use crate::{Context, Package, Result};

/// The root `Cargo.toml` of the workspace of the package in `directory`, an absolute path.
/// `None` if the directory has no manifest, or lies under Cargo's home.
///
/// ```
/// let context = scratch::Context::temporary()?;
/// let manifest = context.project_manifest()?.unwrap();
/// assert_eq!(scratch::inspect::workspace_root(manifest.parent().unwrap())?.as_deref(), Some(manifest));
/// # scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If a manifest on the way cannot be read or parsed.
pub fn workspace_root(directory: &Path) -> Result<Option<PathBuf>> {
    project::root_of(directory, Context::current().environment())
}

/// The package that a `Cargo.toml` describes, with the UUID that it pins. `None` if there is no
/// such file, or it describes only a workspace.
///
/// ```
/// let manifest = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("Cargo.toml");
/// assert_eq!(scratch::inspect::package_of(&manifest)?, Some(scratch::package!()));
/// # scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If the file cannot be read or parsed, or its name or pin is not valid.
pub fn package_of(manifest: &Path) -> Result<Option<Package>> {
    let document = Document::read(manifest)?.unwrap_or_default();
    let Some(name) = document.root.at(&["package", "name"]).and_then(Node::as_str) else { return Ok(None) };
    Package::new(name, pinned_uuid(&document)?.unwrap_or_else(|| derived_uuid(name))).map(Some)
}

/// The packages that the depot's usage records name. Unlike [`gc::list`](crate::gc::list), this
/// measures nothing, so it is quick however much the spaces hold.
///
/// ```
/// # scratch::Context::temporary()?.run(|| {
/// scratch::get_scratch!("cache")?;
/// assert_eq!(scratch::inspect::recorded_packages()?, [scratch::package!()]);
/// # scratch::Result::Ok(()) })?; scratch::Result::Ok(())
/// ```
///
/// # Errors
/// If there is no depot, or its list of spaces cannot be read.
pub fn recorded_packages() -> Result<Vec<Package>> {
    let root = Context::current().spaces()?;
    let named = |uuid| {
        scan::namespace(&root, uuid).ok()?.keys.iter().find_map(|(key, _)| {
            Package::new(Record::read_if_sound(&root.space(uuid, key).record())?.name()?, uuid).ok()
        })
    };
    Ok(scan::namespaces(&root)?.into_iter().filter_map(named).collect())
}
