//! The little that the search needs from Cargo's configuration files.

use std::path::Path;

use scratch_manifest::workspace::given_manifest;
use scratch_manifest::{Document, Table, render};

/// The configuration in `directory`, which is called `.cargo` or is Cargo's home.
fn read(directory: &Path) -> Option<Table> {
    let in_file = |name| Some(Document::read(&directory.join(name)).ok()??.root);
    in_file("config").or_else(|| in_file("config.toml"))
}

/// Whether `given`, the value of `SCRATCH_PROJECT`, is what the project's own configuration sets.
pub(super) fn names_itself(given: &Path) -> bool {
    let entry = || {
        let manifest = given_manifest(given);
        let root = manifest.parent()?;
        Some(root.join(read(&root.join(".cargo"))?.at(&["env", "SCRATCH_PROJECT", "value"])?.as_str()?))
    };
    entry().is_some_and(|entry| entry == given)
}

/// Whether the alias `name`, as Cargo reads it in `directory`, may choose another project.
pub(super) fn alias_moves(name: &str, directory: &Path, cargo_home: Option<&Path>) -> bool {
    let files = directory.ancestors().map(|above| above.join(".cargo")).chain(cargo_home.map(Path::to_owned));
    let configs: Vec<Table> = files.filter_map(|directory| read(&directory)).collect();
    let mut name = name.to_owned();
    // An alias may start with another. Cargo refuses a circle of them, but these files may have changed since.
    for _ in 0..16 {
        let variable = std::env::var(format!("CARGO_ALIAS_{}", name.to_uppercase().replace('-', "_")));
        let in_file =
            || configs.iter().find_map(|config| Some(render::inline(&config.at(&["alias", &name])?.value)));
        let Some(line) = variable.ok().or_else(in_file) else { return false };
        let words = line.split([' ', ',', '"', '\'', '[', ']', '=']).filter(|word| !word.is_empty());
        let words: Vec<&str> = words.take_while(|word| *word != "--").collect();
        if words
            .iter()
            .any(|word| ["--manifest-path", "--path", "install"].contains(word) || word.starts_with("-m"))
        {
            return true;
        }
        name = words.first().copied().unwrap_or_default().to_owned();
    }
    false
}
