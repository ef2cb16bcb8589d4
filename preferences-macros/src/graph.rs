//! The manifests of the project's packages, found without running Cargo.
//!
//! `cargo metadata` fails offline unless even the packages for tests are downloaded, and a build must not
//! go online. So this follows paths, looks into the registries' caches, and reads what the compiler
//! noted about the crates that it has compiled, which covers git and vendored ones.

use std::fs;
use std::path::{Path, PathBuf};

use scratch_manifest::spelling::{nearest, same_name};
use scratch_manifest::workspace::{self, MANIFEST};
use scratch_manifest::{Document, Node, Table, build_directory};

use crate::project::Compilation;

/// For each of `names`, the parsed manifests of its versions, with their paths. A name that no package has
/// stands for the nearest, whose secrets it is likely to hold.
pub(crate) fn manifests_of(names: &[&str], root: &Path) -> Vec<Vec<(PathBuf, Table)>> {
    let locked = workspace::locked_packages(root).ok().flatten().map(|locked| locked.0).unwrap_or_default();
    let meant =
        |name: &&str| nearest(name, locked.iter().map(|it| it.name.as_str())).unwrap_or(name).to_owned();
    let names = Vec::from_iter(names.iter().map(meant));
    let names = &Vec::from_iter(names.iter().map(String::as_str));
    let mut known = by_path(root);
    for package in locked.iter().filter(|package| names.iter().any(|name| same_name(name, &package.name))) {
        let unpacked = workspace::own_cargo_home().map(|home| package.unpacked_manifests(&home));
        known.extend(unpacked.into_iter().flatten().filter_map(read));
    }
    let mut compiled = None;
    let mut found = Vec::new();
    for name in names {
        let is_named = |(_, manifest): &&(PathBuf, Table)| {
            manifest
                .at(&["package", "name"])
                .and_then(Node::as_str)
                .is_some_and(|found| same_name(found, name))
        };
        let mut versions = Vec::from_iter(known.iter().filter(is_named).cloned());
        let expected = locked.iter().filter(|package| same_name(&package.name, name)).count();
        // `cargo install` need not follow the lock file.
        if versions.len() < expected.max(1)
            || workspace::own_cargo_home().is_some_and(|home| root.starts_with(home))
        {
            versions.extend(
                compiled.get_or_insert_with(|| of_compiled_crates(names)).iter().filter(is_named).cloned(),
            );
        }
        found.push(versions);
    }
    found
}

fn read(manifest: PathBuf) -> Option<(PathBuf, Table)> {
    let root = Document::read(&manifest).ok()??.root;
    Some((manifest, root))
}

fn entries(directory: &Path) -> Vec<PathBuf> {
    fs::read_dir(directory).into_iter().flatten().flatten().map(|entry| entry.path()).collect()
}

/// The root, the members, and all that they reach by `path`.
fn by_path(root: &Path) -> Vec<(PathBuf, Table)> {
    let (mut found, mut pending): (Vec<(PathBuf, Table)>, _) = (Vec::new(), vec![root.to_owned()]);
    while let Some(path) = pending.pop() {
        let is_new = found.iter().all(|(seen, _)| *seen != path);
        let Some((path, manifest)) = is_new.then(|| read(path)).flatten() else { continue };
        for (key, node) in manifest.iter() {
            if key.ends_with("dependencies") || ["target", "patch", "workspace"].contains(&key) {
                pending.extend(workspace::manifests_by_path(&path, node));
            }
        }
        let members =
            manifest.at(&["workspace", "members"]).and_then(Node::as_array).filter(|_| path == root);
        for pattern in members.unwrap_or_default().iter().filter_map(Node::as_str) {
            // A pattern's `*` is taken for any name, which can only find too many.
            let folders = pattern.split('/').fold(vec![root.with_file_name("")], |folders, part| {
                let step = |folder: &PathBuf| {
                    if part.contains(['*', '?', '[']) { entries(folder) } else { vec![folder.join(part)] }
                };
                folders.iter().flat_map(step).collect()
            });
            pending.extend(folders.iter().map(|folder| workspace::normalize(&folder.join(MANIFEST))));
        }
        found.push((path, manifest));
    }
    found
}

/// A compiled crate's sources lie in its package, and include the manifest if it calls one of these macros.
fn of_compiled_crates(names: &[&str]) -> Vec<(PathBuf, Table)> {
    let mut manifests = Vec::new();
    let directories = Compilation::current().into_iter().flat_map(Compilation::library_directories);
    for (name, sources) in directories.flat_map(|directory| build_directory::crates_in(directory)) {
        let is_named = names.iter().any(|it| same_name(it, &name));
        for file in sources.iter().filter(|file| file.is_absolute() && (is_named || file.ends_with(MANIFEST)))
        {
            let manifest = file.ancestors().map(|above| above.join(MANIFEST)).find(|it| it.is_file());
            manifests.extend(manifest.filter(|manifest| !manifests.contains(manifest)));
        }
    }
    manifests.into_iter().filter_map(read).collect()
}
