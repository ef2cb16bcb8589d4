//! Parses a `Cargo.lock` once, and again only when the file or this program has changed.
//!
//! Run it twice: `cargo run --features cache --example memoized_parser [FILE]`

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

#[derive(PartialEq, Serialize, Deserialize)]
struct LockFile {
    package: Vec<Package>,
}

#[derive(PartialEq, Serialize, Deserialize)]
struct Package {
    name: String,
    #[serde(default)]
    dependencies: Vec<String>,
}

#[scratch::memoize(file = path)]
fn parse(path: &Path) -> anyhow::Result<LockFile> {
    println!("parsing {}", path.display());
    Ok(toml::from_str(&std::fs::read_to_string(path)?)?)
}

fn main() -> anyhow::Result<()> {
    let path = std::env::args_os().nth(1).map_or_else(|| "Cargo.lock".into(), PathBuf::from);
    let packages = parse(&path)?.package;
    if let Some(Package { name, dependencies }) = packages.iter().max_by_key(|it| it.dependencies.len()) {
        println!("Of {} packages, {name} has the most dependencies: {}.", packages.len(), dependencies.len());
    }
    Ok(())
}
