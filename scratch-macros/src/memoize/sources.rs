//! What Cargo knows of the code that a memoized result belongs to.

use std::collections::HashSet;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use scratch_manifest::workspace::MANIFEST;

use super::included;
use super::manifest::Manifest;

/// These hold programs of their own, which the package's other code cannot call.
const OTHER_TARGETS: [&str; 3] = ["tests", "examples", "benches"];

/// Whether Cargo unpacked the package from a registry, so that its version names its code.
pub(super) fn is_published(package: &Path) -> bool {
    package.ancestors().nth(2).is_some_and(|sources| sources.ends_with("registry/src"))
        && package.join(".cargo-ok").exists()
}

/// A hash of the manifest, of all in `src`, of the other Rust files that the code in `caller` can use, and of
/// what those include. The packages that it has by `path` count in the same way.
///
/// Any change in these that matters makes Cargo compile the crate again, and so brings the macro here.
pub(super) fn digest(package: &Path, caller: Option<&Path>) -> u64 {
    // One compiler builds one crate. What an editor's long-lived macro server expands is never run.
    static LAST: Mutex<Option<(Vec<PathBuf>, u64)>> = Mutex::new(None);
    let caller = caller.and_then(|file| file.canonicalize().ok());
    let has_caller = |directory: &PathBuf| {
        directory.canonicalize().is_ok_and(|real| caller.as_ref().is_none_or(|file| file.starts_with(real)))
    };
    let mut left_out: Vec<PathBuf> =
        OTHER_TARGETS.iter().map(|name| package.join(name)).filter(|it| !has_caller(it)).collect();
    left_out.push(package.join("target"));
    let mut last = LAST.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
    if let Some((_, digest)) = last.as_ref().filter(|(known, _)| *known == left_out) {
        return *digest;
    }
    let mut hasher = DefaultHasher::new();
    let mut packages = vec![package.to_owned()];
    let mut done = 0;
    while let Some(next) = packages.get(done).cloned() {
        let not_used: Vec<_> = ["target"].iter().chain(&OTHER_TARGETS).map(|name| next.join(name)).collect();
        hash_package(&next, if done == 0 { &left_out } else { &not_used }, &mut hasher);
        for dependency in Manifest::read(&next.join(MANIFEST)).local_dependencies() {
            if !packages.contains(&dependency) {
                packages.push(dependency);
            }
        }
        done += 1;
    }
    last.insert((left_out, hasher.finish())).1
}

fn hash_package(package: &Path, left_out: &[PathBuf], hasher: &mut DefaultHasher) {
    let mut pending = files(package, left_out);
    let mut seen = HashSet::new();
    while let Some(file) = pending.pop() {
        let bytes = fs::read(&file).unwrap_or_default();
        // Where the package lies must not count, and an included file's path is in the source that names it.
        (file.strip_prefix(package).ok(), &bytes).hash(hasher);
        if file.extension().is_some_and(|extension| extension == "rs") {
            let included = included::files(&String::from_utf8_lossy(&bytes), &file, package);
            pending.extend(included.into_iter().filter(|file| seen.insert(file.clone())));
        }
    }
}

fn files(package: &Path, left_out: &[PathBuf]) -> Vec<PathBuf> {
    let mut files = vec![package.join(MANIFEST)];
    let mut pending = vec![package.to_owned()];
    let mut followed = Vec::new();
    let src = package.join("src");
    while let Some(directory) = pending.pop() {
        for entry in fs::read_dir(directory).into_iter().flatten().flatten() {
            let path = entry.path();
            let name = entry.file_name().to_string_lossy().into_owned();
            let is_source = path.starts_with(&src);
            if name.starts_with(['.', '#']) || name.ends_with('~') || left_out.contains(&path) {
                continue;
            }
            if path.is_file() {
                files.extend((is_source || name.ends_with(".rs")).then_some(path));
            } else if path.is_symlink() {
                let real = path.canonicalize().ok().filter(|real| is_source && !followed.contains(real));
                pending.extend(real.is_some().then_some(path));
                followed.extend(real);
            } else if is_source
                || !(name == "node_modules"
                    || [MANIFEST, "CACHEDIR.TAG"].iter().any(|it| path.join(it).exists()))
            {
                pending.push(path);
            }
        }
    }
    files.sort();
    files
}
