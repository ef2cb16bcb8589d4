//! Projects: workspace roots by Cargo's rules, and the packages in a lock file.

use std::path::{Component, Path, PathBuf};

use crate::spelling::same_name;
use crate::{Document, Node, Result, Table};

/// The file name of a manifest.
pub const MANIFEST: &str = "Cargo.toml";

/// The manifest that `SCRATCH_PROJECT` means, which names a directory or the file itself.
pub fn given_manifest(path: &Path) -> PathBuf {
    let names_file = path.is_file() || (path.ends_with(MANIFEST) && !path.is_dir());
    if names_file { path.to_owned() } else { path.join(MANIFEST) }
}

/// Cargo's home, from the values of `CARGO_HOME` and of the variable for the user's home.
pub fn cargo_home(cargo_home: Option<&Path>, home: Option<&Path>) -> Option<PathBuf> {
    let given = cargo_home.filter(|path| !path.as_os_str().is_empty());
    std::path::absolute(given.map(Path::to_owned).or_else(|| Some(home?.join(".cargo")))?).ok()
}

/// Cargo's home, by this process's variables.
pub fn own_cargo_home() -> Option<PathBuf> {
    cargo_home(std::env::var_os("CARGO_HOME").map(PathBuf::from).as_deref(), std::env::home_dir().as_deref())
}

/// Whether `path` lies in Cargo's home, where it unpacks what it downloads.
pub fn is_downloaded(path: &Path) -> bool {
    own_cargo_home().is_some_and(|home| is_within(path, &home))
}

/// Cargo's configuration in `directory`, which need not exist. Where both are there, it reads only the older name.
pub fn config_file(directory: &Path) -> PathBuf {
    Some(directory.join("config")).filter(|older| older.exists()).unwrap_or(directory.join("config.toml"))
}

/// The value that the project's own configuration gives `SCRATCH_PROJECT`, as `cargo scratch init` writes it.
pub fn name_in_config(manifest: &Path) -> Option<PathBuf> {
    let config = Document::read(&config_file(&manifest.with_file_name(".cargo"))).ok()??.root;
    Some(manifest.parent()?.join(config.at(&["env", "SCRATCH_PROJECT", "value"])?.as_str()?))
}

/// The root manifest of the workspace that holds the package in `directory`.
///
/// `None` if there is no manifest, or if it lies under Cargo's home: a downloaded package is
/// nobody's project.
pub fn root_manifest(directory: &Path, cargo_home: Option<&Path>) -> Result<Option<PathBuf>> {
    let directory = normalize(directory);
    if cargo_home.is_some_and(|home| is_within(&directory, home)) {
        return Ok(None);
    }
    let manifest = directory.join(MANIFEST);
    let Some(document) = Document::read(&manifest)? else {
        return Ok(None);
    };
    if document.root.get("workspace").is_some() {
        return Ok(Some(manifest));
    }
    if let Some(root) = explicit_root(&directory, &document.root) {
        return Ok(Some(root));
    }
    // `cargo package` verifies in `target/package`, and does not look above it.
    for ancestor in directory.ancestors().skip(1).take_while(|d| !d.ends_with("target/package")) {
        let candidate = ancestor.join(MANIFEST);
        if !candidate.exists() {
            continue;
        }
        let above = Document::read(&candidate)?.unwrap_or_default().root;
        match above.get("workspace").and_then(Node::as_table) {
            Some(workspace) if excludes(ancestor, workspace, &manifest) => {}
            Some(_) => return Ok(Some(candidate)),
            None => {
                if let Some(root) = explicit_root(ancestor, &above) {
                    return Ok(Some(root));
                }
            }
        }
    }
    Ok(Some(manifest))
}

fn explicit_root(directory: &Path, manifest: &Table) -> Option<PathBuf> {
    let root = manifest.at(&["package", "workspace"])?.as_str()?;
    Some(normalize(&directory.join(root)).join(MANIFEST))
}

/// Cargo compares literal prefixes here and expands no glob. A package that is neither excluded
/// nor matched by `members` does not build, so globs never change the answer.
fn excludes(root: &Path, workspace: &Table, manifest: &Path) -> bool {
    let covers = |list: &str| {
        let paths = workspace.get(list).and_then(Node::as_array).unwrap_or_default();
        paths.iter().filter_map(Node::as_str).any(|path| manifest.starts_with(root.join(path)))
    };
    covers("exclude") && !covers("members")
}

fn is_within(path: &Path, directory: &Path) -> bool {
    path.starts_with(directory)
        || matches!((path.canonicalize(), directory.canonicalize()), (Ok(a), Ok(b)) if a.starts_with(&b))
}

/// Resolves `.` and `..` without asking the file system, as Cargo does.
pub fn normalize(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if normal.file_name().is_some() => drop(normal.pop()),
            Component::ParentDir if normal.has_root() => {}
            other => normal.push(other),
        }
    }
    normal
}

/// The manifests that `path` keys anywhere in `dependencies`, a part of `manifest`, lead to.
pub fn manifests_by_path(manifest: &Path, dependencies: &Node) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for (key, node) in dependencies.as_table().into_iter().flat_map(Table::iter) {
        match node.as_str().filter(|_| key == "path") {
            Some(path) => found.push(normalize(&manifest.with_file_name("").join(path).join(MANIFEST))),
            None => found.extend(manifests_by_path(manifest, node)),
        }
    }
    found
}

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
