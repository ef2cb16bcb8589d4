//! The packages in a lock file.

use std::path::{Path, PathBuf};

use super::paths::MANIFEST;
use crate::spelling::same_name;
use crate::{Document, Node, Result};

/// The packages in the `Cargo.lock` beside a root manifest. `None` if it has none.
pub fn locked_packages(root_manifest: &Path) -> Result<Option<LockedPackages>> {
    let lock = Document::read(&root_manifest.with_file_name("Cargo.lock"))?;
    let Some(listed) = lock.as_ref().and_then(|lock| lock.root.get("package")?.as_array()) else {
        return Ok(None);
    };
    let mut packages = Vec::new();
    for package in listed.iter().filter_map(Node::as_table) {
        let field = |name| package.get(name).and_then(Node::as_str).unwrap_or_default().to_owned();
        let dependencies = package.get("dependencies").and_then(Node::as_array).unwrap_or_default();
        let names = dependencies.iter().filter_map(|it| Some(it.as_str()?.split(' ').next()?.to_owned()));
        packages.push(LockedPackage {
            dependencies: names.collect(),
            name: field("name"),
            version: field("version"),
            source: field("source"),
        });
    }
    Ok(Some(LockedPackages(packages)))
}

/// The packages of a project.
#[derive(Clone, Debug)]
pub struct LockedPackages(pub Vec<LockedPackage>);

/// One version of a package.
#[derive(Clone, Debug)]
pub struct LockedPackage {
    /// Its name.
    pub name: String,
    /// Its full version.
    pub version: String,
    /// Its registry or repository. Empty if it is found by path.
    pub source: String,
    /// The names of the packages that it depends on, with any feature and on any platform.
    pub dependencies: Vec<String>,
}

impl LockedPackages {
    /// Whether the project has a package of this name, in any spelling.
    pub fn contains(&self, name: &str) -> bool {
        self.count(name) > 0
    }

    /// How many versions of it the project has.
    pub fn count(&self, name: &str) -> usize {
        self.0.iter().filter(|locked| same_name(&locked.name, name)).count()
    }

    /// `name`, and the names of all that any version of it depends on, directly or not.
    pub fn used_by(&self, name: &str) -> Vec<String> {
        let (mut used, mut pending) = (Vec::new(), vec![name.to_owned()]);
        while let Some(name) = pending.pop() {
            if !used.contains(&name) {
                let versions = self.0.iter().filter(|locked| locked.name == name);
                pending.extend(versions.flat_map(|locked| locked.dependencies.iter().cloned()));
                used.push(name);
            }
        }
        used
    }
}

impl LockedPackage {
    /// Its manifest, wherever Cargo has unpacked it from a registry.
    pub fn unpacked_manifests(&self, cargo_home: &Path) -> Vec<PathBuf> {
        let mut found = Vec::new();
        if let Ok(registries) = std::fs::read_dir(cargo_home.join("registry/src")) {
            for registry in registries.flatten() {
                let manifest = registry.path().join(format!("{}-{}", self.name, self.version)).join(MANIFEST);
                found.extend((!self.source.is_empty() && manifest.is_file()).then_some(manifest));
            }
        }
        found
    }
}
