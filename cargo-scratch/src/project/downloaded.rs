//! The locked packages that Cargo has unpacked.
//!
//! `cargo metadata` needs every package, also those for tests, which a build does not download.

use std::fs;
use std::path::{Path, PathBuf};

use scratch::inspect;
use scratch_manifest::workspace::{self, LockedPackage, MANIFEST};

/// A repository's packages seldom lie deeper.
const MAX_DEPTH: usize = 4;

pub(super) fn manifest_of(package: &LockedPackage) -> Option<PathBuf> {
    let home = workspace::own_cargo_home()?;
    let Some(repository) = package.source.strip_prefix("git+") else {
        return package.unpacked_manifests(&home).pop();
    };
    let (_, commit) = repository.rsplit_once('#')?;
    let is_checkout =
        |path: &PathBuf| path.file_name().is_some_and(|name| commit.starts_with(&*name.to_string_lossy()));
    let checkouts = folders(&home.join("git/checkouts")).flat_map(|repository| folders(&repository));
    checkouts.filter(is_checkout).find_map(|checkout| search(&checkout, &package.name, MAX_DEPTH))
}

fn search(directory: &Path, name: &str, depth: usize) -> Option<PathBuf> {
    let manifest = directory.join(MANIFEST);
    if inspect::package_of(&manifest).is_ok_and(|found| found.is_some_and(|found| found.name() == name)) {
        return Some(manifest);
    }
    folders(directory).find_map(|folder| search(&folder, name, depth.checked_sub(1)?))
}

fn folders(directory: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let entries = fs::read_dir(directory).into_iter().flatten().flatten();
    entries
        .filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()) && entry.file_name() != ".git")
        .map(|it| it.path())
}
