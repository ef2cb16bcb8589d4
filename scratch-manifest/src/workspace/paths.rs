//! Where Cargo keeps things.

use std::path::{Component, Path, PathBuf};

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

/// Whether `path` lies in `directory`, by their text or behind links.
pub fn is_within(path: &Path, directory: &Path) -> bool {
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
