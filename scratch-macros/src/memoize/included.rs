//! The files that Rust source pulls in by a literal path, wherever they lie.
//!
//! The text is searched, not parsed. A find that is wrong only adds a file to the digest.

use std::path::{Path, PathBuf};

const OPENINGS: [&str; 4] = ["include!", "include_str!", "include_bytes!", "#[path"];
const PACKAGE: &str = "CARGO_MANIFEST_DIR";

pub(super) fn files(source: &str, file: &Path, package: &Path) -> Vec<PathBuf> {
    let path_after = |(start, _): (usize, &str)| {
        let mut literals = source[start..].split('"').skip(1).step_by(2);
        match literals.next()? {
            // As in `concat!(env!("CARGO_MANIFEST_DIR"), "/data.csv")`.
            PACKAGE => Some(package.join(literals.next()?.trim_start_matches('/'))),
            relative => Some(file.parent()?.join(relative)),
        }
    };
    let finds = OPENINGS.iter().flat_map(|opening| source.match_indices(opening));
    finds
        .filter_map(path_after)
        .filter_map(|path| path.canonicalize().ok())
        .filter(|path| path.is_file())
        .collect()
}
