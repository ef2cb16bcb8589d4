use std::path::{Path, PathBuf};

use scratch::memoize;

struct Foreign;

type Source = PathBuf;

#[memoize]
fn unnamed_path(_source: &Path) {}

#[memoize(serde = _sources)]
fn unnamed_paths(_sources: Option<Vec<Source>>) {}

#[memoize]
fn no_key(_client: &Foreign) {}

#[memoize(key = Foreign)]
fn no_added_key() {}

#[memoize]
fn no_value() -> std::io::Result<Vec<Foreign>> {
    Ok(vec![])
}

#[memoize(version = "1.2")]
fn text_as_version() {}

#[derive(scratch::Key)]
struct Query {
    client: Foreign,
}

fn entries(space: scratch::Space) {
    let _ = space.entry(Foreign);
    let _ = space.entry(1).depends_on((1, Foreign));
    let _ = space.entry(1).put(&Foreign);
    let _ = space.entry(1).version(1.2);
}

fn main() {}
