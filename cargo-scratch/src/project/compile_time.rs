//! Which packages read preferences while they compile, and whether Cargo will compile them again.

use std::fs::{self, File};
use std::path::Path;
use std::time::SystemTime;

use scratch_clap::terminal::{self, Error, short_path};
use scratch_manifest::build_directory::watch_lists;
use walkdir::{DirEntry, WalkDir};

use super::{LOCAL_FILE, Located, MANIFEST, Project};

const MACROS: [&str; 2] = ["const_preference", "build::preferences"];
const VARIABLE_WATCHES: [&str; 2] = ["env-dep:SCRATCH_PREFS_", "rerun-if-env-changed=SCRATCH_PREFS_"];

/// Whether the package depends on the library, and names a compile-time macro in its source.
pub(crate) fn reads_preferences(package: &Located) -> bool {
    // Other packages, build output and hidden folders.
    let is_foreign = |entry: &DirEntry| {
        let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
        is_hidden || [MANIFEST, "CACHEDIR.TAG"].iter().any(|sign| entry.path().join(sign).exists())
    };
    let walk = WalkDir::new(package.manifest.with_file_name(".")).min_depth(1).into_iter();
    let files = walk.filter_entry(|entry| !is_foreign(entry)).flatten().map(DirEntry::into_path);
    let sources = files.filter(|file| file.extension().is_some_and(|it| it == "rs") && file.is_file());
    let is_call =
        |line: &str| !line.trim_start().starts_with("//") && MACROS.iter().any(|it| line.contains(it));
    package.uses_library && sources.flat_map(fs::read_to_string).any(|source| source.lines().any(is_call))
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
            && !watched.contains(&*project.local_file().to_string_lossy())
            && modified(&list) > Some(manifest_time)
    })
}

/// What was compiled before the local file existed may not watch it, but does watch the manifest.
pub(crate) fn touch_manifest(Project { root, .. }: &Project) {
    let done = format!("{}, so that the next build reads {LOCAL_FILE}", short_path(root));
    let help = format!("run `cargo clean`, or what is already compiled will not notice {LOCAL_FILE}");
    match File::options().write(true).open(root).and_then(|file| file.set_modified(SystemTime::now())) {
        Ok(()) => terminal::status("Touched", done),
        Err(cause) => Error::cannot("touch", root, cause).help(help).warn(),
    }
}
