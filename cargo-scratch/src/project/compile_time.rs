//! Signs that a project's packages read preferences while they compile.

use std::fs::{self, DirEntry};
use std::path::Path;

use scratch_manifest::build_directory::watch_lists;

use super::packages::Located;
use super::{LOCAL_FILE, MANIFEST, Project};

const MACROS: [&str; 2] = ["const_preference", "build::preferences"];
const VARIABLE_WATCHES: [&str; 2] = ["env-dep:SCRATCH_PREFS_", "rerun-if-env-changed=SCRATCH_PREFS_"];

/// The packages that depend on the library and name a compile-time macro in their source.
pub(crate) fn readers(project: &Project) -> Vec<&Located> {
    let users = project.packages().located.iter().filter(|package| package.uses_library);
    users.filter(|package| package.manifest.parent().is_some_and(names_a_macro)).collect()
}

fn names_a_macro(directory: &Path) -> bool {
    entries(directory).any(|entry| {
        let path = entry.path();
        let Ok(kind) = entry.file_type() else { return false };
        if kind.is_dir() {
            // Other packages, and build output.
            let is_foreign = [MANIFEST, "CACHEDIR.TAG"].iter().any(|sign| path.join(sign).exists());
            let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
            return !is_foreign && !is_hidden && names_a_macro(&path);
        }
        if !(has_extension(&path, "rs") && path.is_file()) {
            return false;
        }
        let source = fs::read_to_string(&path).unwrap_or_default();
        let mut code = source.lines().filter(|line| !line.trim_start().starts_with("//"));
        code.any(|line| MACROS.iter().any(|name| line.contains(name)))
    })
}

/// Whether Cargo would keep a crate that was compiled before the local file existed, which takes an unnamed project.
///
/// What a crate read is listed in its `.d` file, and what a build script read in its `output`. A list
/// with a preference's variable but no local file is out of date unless the manifest is newer.
pub(crate) fn misses_local_file(project: &Project) -> bool {
    let modified = |path: &Path| path.metadata().and_then(|metadata| metadata.modified()).ok();
    let Some(manifest_time) = modified(&project.root).filter(|_| project.local_file().exists()) else {
        return false;
    };
    let manifest = project.root.to_string_lossy();
    let mut lists = project.packages().build_directory.iter().flat_map(|directory| watch_lists(directory));
    lists.any(|list| {
        let watched = fs::read_to_string(&list).unwrap_or_default().replace("\\ ", " ");
        VARIABLE_WATCHES.iter().any(|watch| watched.contains(watch))
            && watched.contains(&*manifest)
            && !watched.contains(&*project.root.with_file_name(LOCAL_FILE).to_string_lossy())
            && modified(&list) > Some(manifest_time)
    })
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found == extension)
}

fn entries(directory: &Path) -> impl Iterator<Item = DirEntry> + use<> {
    fs::read_dir(directory).into_iter().flatten().flatten()
}
