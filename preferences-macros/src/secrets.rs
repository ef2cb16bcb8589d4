//! Keeping declared secrets out of binaries.
//!
//! `embed_preferences!` ships other packages' tables, and only those packages know which keys are secret. They may
//! not see the project, and are not compiled again when it changes. So each leaves its declarations in the profile's
//! directory, and is done before any crate that depends on it starts.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};

use scratch_manifest::build_directory::Location;
use scratch_manifest::preferences::declared::{Declarations, node_at};
use scratch_manifest::preferences::{sections_of, variable_name, variable_tables};
use scratch_manifest::spelling::same_name;
use scratch_manifest::{Table, render};

use crate::project::Compilation;

/// How declarations are packed may change with each release.
const FOLDER: &str = concat!("scratch-declarations-", env!("CARGO_PKG_VERSION"));

pub(crate) fn has_any(declarations: &Declarations) -> bool {
    declarations.iter().any(|declaration| declaration.is_secret)
}

/// An error if the manifest `root` has a secret of `package`, or what looks like one misspelt.
pub(crate) fn refuse(package: &str, declarations: &Declarations, root: &Table) -> Result<(), String> {
    // What is malformed is reported where the table is used.
    let sections = sections_of(root).unwrap_or_default();
    let tables = sections.iter().flat_map(|section| section.table.iter());
    for table in tables.filter(|(name, _)| same_name(name, package)).filter_map(|(_, node)| node.as_table()) {
        let Some(key) = declarations.secrets_in(table).into_iter().next() else { continue };
        return Err(format!(
            "preference `{}` of {package} ({}) {} a secret, and must not stand in a manifest, from where it would reach the binary\n\
             help: take it out, and set it with `cargo scratch prefs set --scope depot`, or in a variable",
            render::dotted(&key),
            node_at(table, &key).map(|node| node.origin.clone()).unwrap_or_default(),
            if declarations.is_secret(&key) { "is" } else { "looks like" },
        ));
    }
    Ok(())
}

/// Cargo writes down the value of each variable that it watches, and a constant watches those of its tables.
pub(crate) fn refuse_in_table_variable(
    package: &str,
    declarations: &Declarations,
    variable: (&str, &OsStr),
) -> Result<(), String> {
    let tables = variable_tables(package, [variable]).unwrap_or_default();
    let keys = tables.iter().flat_map(|found| declarations.secrets_in(&found.table));
    match keys.map(|key| variable_name(package, &key)).find(|own| own.len() > variable.0.len()) {
        Some(own) => Err(format!(
            "{} holds a secret, which Cargo would write to the target directory\n\
             help: take it out, and set it in {own}",
            variable.0
        )),
        None => Ok(()),
    }
}

/// Leaves the calling package's declarations for [`refuse_noted`], if it has a secret.
pub(crate) fn note(package: &str, declarations: &Declarations) {
    let compilation = Compilation::current();
    let first = compilation.directories.first().filter(|_| compilation.crate_name.is_some());
    let Some(folder) = first.and_then(|directory| folder_for(directory)) else { return };
    let file = folder.join(format!("{package}@{}", std::env::var("CARGO_PKG_VERSION").unwrap_or_default()));
    let packed = has_any(declarations).then(|| declarations.pack());
    // A directory that cannot be written stops the compiler too. A package's other crates may be reading the note.
    if fs::read_to_string(&file).ok() != packed {
        let _ = match packed {
            Some(packed) => fs::create_dir_all(&folder).and_then(|()| fs::write(&file, packed)),
            None => fs::remove_file(&file),
        };
    }
}

/// [`refuse`] for each package that has left a note.
pub(crate) fn refuse_noted(root: &Table) -> Result<(), String> {
    let mut folders =
        Vec::from_iter(Compilation::current().directories.iter().filter_map(|it| folder_for(it)));
    folders.dedup();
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
