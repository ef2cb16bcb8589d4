//! An index of a corpus, built by the first machine that needs it and fetched by the others.
//!
//! ```text
//! export SCRATCH_SHARED=s3://results     # or any directory
//! SCRATCH_DEPOT_PATH=/tmp/ci SCRATCH_SHARED_WRITE=1 cargo run --features remote --example shared_index docs
//! SCRATCH_DEPOT_PATH=/tmp/laptop cargo run --features remote --example shared_index docs
//! ```

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use anyhow::Context;
use serde::{Deserialize, Serialize};

/// Raise it when `build_index` changes, since other machines cannot tell.
const INDEX_VERSION: u32 = 1;

/// A file for each document, with its words in order.
fn build_index(corpus: &Path, index: &Path) -> anyhow::Result<()> {
    for document in fs::read_dir(corpus)? {
        let document = document?;
        let text = fs::read(document.path())?;
        let mut words = Vec::from_iter(text.split(u8::is_ascii_whitespace));
        words.sort_unstable();
        words.dedup();
        fs::write(index.join(document.file_name()), words.join(&b'\n'))?;
    }
    Ok(())
}

#[derive(PartialEq, Serialize, Deserialize)]
struct Summary {
    bytes: BTreeMap<String, u64>,
}

#[scratch::memoize(shared, version = 1, contents = corpus, skip = corpus)]
fn summarize(corpus: &Path) -> anyhow::Result<Summary> {
    println!("summarizing");
    let size = |it: fs::DirEntry| Ok((it.file_name().to_string_lossy().into_owned(), it.metadata()?.len()));
    Ok(Summary {
        bytes: fs::read_dir(corpus)?.map(|document| size(document?)).collect::<std::io::Result<_>>()?,
    })
}

/// Without a logger, nobody learns that the store is down.
struct Warnings;

impl log::Log for Warnings {
    fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
        metadata.level() <= log::Level::Warn
    }

    fn log(&self, record: &log::Record<'_>) {
        eprintln!("warning: {}", record.args());
    }

    fn flush(&self) {}
}

fn main() -> anyhow::Result<()> {
    let _ = log::set_logger(&Warnings).map(|()| log::set_max_level(log::LevelFilter::Warn));
    scratch_remote::install()?;
    let corpus = std::env::args_os().nth(1).context("name a directory of documents")?;
    let corpus = Path::new(&corpus);

    let entry =
        scratch::get_scratch!("indexes")?.entry("words").version(INDEX_VERSION).depends_on_contents(corpus);
    let index = entry.shared().dir(|index| build_index(corpus, index))?;

    let (verb, documents) =
        (if index.was_filled() { "Built" } else { "Reused" }, summarize(corpus)?.bytes.len());
    println!("{verb} the index of {documents} documents in {}", index.display());
    Ok(())
}
