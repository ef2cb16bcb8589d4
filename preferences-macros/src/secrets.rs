//! Keeping declared secrets out of binaries.
//!
//! `embed_preferences!` ships other packages' tables, and only those packages know which keys are secret. They may
//! not see the project, and are not compiled again when it changes. So each leaves its declarations in the profile's
//! directory, and is done before any crate that depends on it starts.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use scratch_manifest::build_directory::Location;
use scratch_manifest::preferences::declared::{Declarations, node_at};
use scratch_manifest::preferences::{sections_of, variable_name};
use scratch_manifest::spelling::same_name;
use scratch_manifest::{Table, render};

use crate::compilation::COMPILATION;
use crate::error::Result;

/// How declarations are packed may change with each release.
const FOLDER: &str = concat!("scratch-declared-", env!("CARGO_PKG_VERSION"));

/// An error if the manifest `root` has a secret of `package`, or what looks like one misspelt.
pub(crate) fn refuse(package: &str, declarations: &Declarations, root: &Table) -> Result<()> {
    // What is malformed is reported where the table is used.
    let sections = sections_of(root).unwrap_or_default();
    let tables = sections.iter().flat_map(|section| section.table.iter());
    for table in tables.filter(|(name, _)| same_name(name, package)).filter_map(|(_, node)| node.as_table()) {
        let Some(key) = declarations.secrets_in(table).into_iter().next() else { continue };
        let (name, origin) = (render::dotted(&key), node_at(table, &key).map(|it| it.origin.to_string()));
        let verb = if declarations.is_secret(&key) { "is" } else { "looks like" };
        let message = format!(
            "preference `{name}` of {package} ({}) {verb} a secret, and must not stand in a manifest, from where it would reach the binary\n\
             help: take it out, and set it with `cargo scratch prefs set --scope depot`, or in a variable",
            origin.unwrap_or_default()
        );
        return Err(message.into());
    }
    Ok(())
}

/// Cargo writes down the value of each variable that it watches, and a constant watches those of its tables.
pub(crate) fn refuse_in_variable(package: &str, declarations: &Declarations, set: &Table) -> Result<()> {
    for key in declarations.secrets_in(set) {
        let own = variable_name(package, &key);
        let given = node_at(set, &key).and_then(|it| it.origin.variable()).unwrap_or(&own);
        if given.len() < own.len() {
            let problem = format!("{given} holds a secret, which Cargo would write to the target directory");
            return Err(format!("{problem}\nhelp: take it out, and set it in {own}").into());
        }
    }
    Ok(())
}

/// Leaves the calling package's declarations for [`refuse_noted`], if it has a secret.
pub(crate) fn note(package: &str, declarations: &Declarations) {
    let first = COMPILATION.directories.first().filter(|_| COMPILATION.is_compiler());
    let Some(folder) = first.and_then(|directory| folder_for(directory)) else { return };
    let file = folder.join(format!("{package}@{}", std::env::var("CARGO_PKG_VERSION").unwrap_or_default()));
    let packed = declarations.has_secrets().then(|| declarations.pack());
    // A directory that cannot be written stops the compiler too. A package's other crates may be reading the note.
    if fs::read_to_string(&file).ok() != packed {
        let _ = match packed {
            Some(packed) => fs::create_dir_all(&folder).and_then(|()| fs::write(&file, packed)),
            None => fs::remove_file(&file),
        };
    }
}

/// [`refuse`] for each package that has left a note.
pub(crate) fn refuse_noted(root: &Table) -> Result<()> {
    let folders = HashSet::<_>::from_iter(COMPILATION.directories.iter().filter_map(|it| folder_for(it)));
    for entry in folders.iter().flat_map(fs::read_dir).flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if let (Some((package, _)), Ok(packed)) = (name.split_once('@'), fs::read_to_string(entry.path())) {
            refuse(package, &Declarations::unpack(&packed), root)?;
        }
    }
    Ok(())
}

fn folder_for(directory: &Path) -> Option<PathBuf> {
    Some(Location::of(&directory.join("output"))?.profile.join(FOLDER))
}
