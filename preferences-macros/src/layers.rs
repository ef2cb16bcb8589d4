//! The layers that count at compile time: project, local and environment.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use scratch_manifest::preferences::declared::{Concern, Declared, Resolved, Surroundings};
use scratch_manifest::preferences::{
    LOCAL_FILE, LayerTable, VARIABLE_PREFIX, local_table, manifest_tables, variable_tables,
};
use scratch_manifest::workspace::locked_packages;
use scratch_manifest::{Document, Layer, MAX_FILE_BYTES, Result, render};

use crate::secrets;
use crate::watch::warn;

/// One package's merged preferences.
pub(crate) struct Layers {
    pub(crate) resolved: Resolved,
    /// The manifest's table in which a new key belongs.
    pub(crate) header: String,
    /// Every package's variables.
    pub(crate) variables: Vec<(String, OsString)>,
    package: String,
    declared: String,
    /// The manifest and the local file, where they exist, with their contents, where those can be read.
    files: [Option<(PathBuf, Option<Vec<u8>>)>; 2],
}

impl Layers {
    /// Merges once for all the calls of a crate. An editor's macro server outlives edits and serves
    /// many crates, so the last result is used only if all that it was made from is the same.
    pub(crate) fn of(
        package: &str,
        declared: &Declared,
        manifest: Option<&Path>,
    ) -> std::result::Result<Arc<Self>, String> {
        static LAST: Mutex<Option<Arc<Layers>>> = Mutex::new(None);
        let local =
            manifest.map(|manifest| manifest.with_file_name(LOCAL_FILE)).filter(|local| local.exists());
        let files = [manifest, local.as_deref()].map(|path| Some((path?.to_owned(), contents(path?))));
        let variables = variables();
        let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
        let is_current = |last: &&Arc<Self>| {
            (&*last.package, &last.declared, &last.files, &last.variables)
                == (package, &declared.packed, &files, &variables)
        };
        if let Some(layers) = last.as_ref().filter(is_current) {
            return Ok(layers.clone());
        }
        let in_files = manifest.map(|manifest| of_project(package, manifest)).transpose();
        let (mut tables, header) = in_files
            .map_err(|error| error.message)?
            .unwrap_or_else(|| (Vec::new(), header("package", package)));
        let given = variables.iter().map(|(name, value)| (&**name, &**value));
        given.clone().try_for_each(|variable| {
            secrets::refuse_in_table_variable(package, &declared.declarations, variable)
        })?;
        tables.extend(variable_tables(package, given).map_err(|error| error.message)?);
        // A path that is relative to no file stays so, for the program's own working directory.
        let home = std::env::home_dir();
        let around = Surroundings { home: home.as_deref(), working_directory: || Some(PathBuf::new()) };
        let resolved =
            declared.declarations.resolve(package, tables, around).map_err(|error| error.message)?;
        let has_other_versions =
            || manifest.and_then(|root| locked_packages(root).ok()?).is_some_and(|it| it.count(package) > 1);
        for finding in &resolved.findings {
            // A bad value is an error where it is asked for, and another version may know any key.
            if finding.concern != Concern::BadValue
                && !(finding.concern == Concern::Unknown && has_other_versions())
            {
                warn(&finding.message);
            }
        }
        let (package, declared) = (package.to_owned(), declared.packed.clone());
        let layers = Self { resolved, header, variables, package, declared, files };
        Ok(last.insert(Arc::new(layers)).clone())
    }
}

/// Only for comparing. Whatever is wrong with a file is reported when it is parsed.
fn contents(path: &Path) -> Option<Vec<u8>> {
    path.metadata().ok().filter(|file| file.is_file() && file.len() <= MAX_FILE_BYTES)?;
    std::fs::read(path).ok()
}

fn variables() -> Vec<(String, OsString)> {
    let is_ours = |name: &OsString| {
        let start = name.as_encoded_bytes().get(..VARIABLE_PREFIX.len());
        start.is_some_and(|start| start.eq_ignore_ascii_case(VARIABLE_PREFIX.as_bytes()))
    };
    let ours = std::env::vars_os().filter(|(name, _)| is_ours(name));
    ours.filter_map(|(name, value)| Some((name.into_string().ok()?, value))).collect()
}

/// The project's and the local layer, and the manifest's table in which a new key belongs.
pub(crate) fn of_project(package: &str, manifest: &Path) -> Result<(Vec<LayerTable>, String)> {
    let root = Document::read(manifest)?.unwrap_or_default().root;
    let mut header = header(if root.get("workspace").is_some() { "workspace" } else { "package" }, package);
    let mut tables = Vec::new();
    for found in manifest_tables(&root, package)? {
        header = render::dotted(&found.path);
        tables.push(LayerTable { layer: Layer::Project, table: found.table.clone() });
    }
    let local = Document::read(&manifest.with_file_name(LOCAL_FILE))?.unwrap_or_default().root;
    let found = local_table(&local, package)?;
    tables.extend(found.map(|found| LayerTable { layer: Layer::Local, table: found.table.clone() }));
    Ok((tables, header))
}

fn header(section: &str, package: &str) -> String {
    render::dotted(&[section, "metadata", "preferences", package])
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    /// Only an editor keeps a process across edits, so no build can show this.
    #[test]
    fn long_lived_process_parses_once_and_still_sees_every_change() {
        let root = std::env::temp_dir().join(format!("preferences-macros-{}", std::process::id()));
        fs::create_dir_all(&root).unwrap();
        let manifest = root.join("Cargo.toml");
        let layers = |package| Layers::of(package, &Declared::default(), Some(&manifest)).unwrap();
        let size = |package| layers(package).resolved.table.get("size").and_then(|node| node.as_integer());

        fs::write(&manifest, "package.metadata.preferences = { a.size = 1, b.size = 2 }").unwrap();
        assert!(Arc::ptr_eq(&layers("a"), &layers("a")));
        assert_eq!((size("a"), size("b")), (Some(1), Some(2)));
        fs::write(&manifest, "package.metadata.preferences = { a.size = 1, b.size = 3 }").unwrap();
        assert_eq!(size("b"), Some(3));
        fs::write(root.join(LOCAL_FILE), "b.size = 4").unwrap();
        assert_eq!(size("b"), Some(4));
        fs::remove_dir_all(&root).unwrap();
    }
}
