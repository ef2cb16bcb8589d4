//! A linter that looks again only at the files that have changed. All its results are in one file.
//!
//! Run it twice: `cargo run --features cache --example linter [DIRECTORY [WIDTH]]`

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{env, fs, io};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

#[derive(PartialEq, Serialize, Deserialize)]
struct Finding {
    line: usize,
    width: usize,
}

fn lint(file: &Path, max_width: usize) -> io::Result<Vec<Finding>> {
    let text = fs::read(file)?;
    let widths = Vec::from_iter(String::from_utf8_lossy(&text).lines().map(|line| line.chars().count()));
    Ok((1..)
        .zip(widths)
        .filter(|(_, width)| *width > max_width)
        .map(|(line, width)| Finding { line, width })
        .collect())
}

fn find_sources(directory: &Path, found: &mut Vec<PathBuf>) -> io::Result<()> {
    for child in fs::read_dir(directory)? {
        let (kind, path) = child.and_then(|child| Ok((child.file_type()?, child.path())))?;
        if kind.is_dir() && !path.ends_with("target") {
            find_sources(&path, found)?;
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            found.push(path);
        }
    }
    Ok(())
}

fn main() -> anyhow::Result<()> {
    let root = fs::canonicalize(env::args_os().nth(1).unwrap_or(".".into()))?;
    let max_width: usize = env::args().nth(2).map_or(Ok(120), |width| width.parse())?;
    let (mut files, linted) = (Vec::new(), AtomicUsize::new(0));
    find_sources(&root, &mut files)?;

    let batch = scratch::get_scratch!("lint")?.batch(root.to_string_lossy())?;
    let findings_in = |file: &PathBuf| {
        batch.entry(file).depends_on_file(file).depends_on(max_width).value(|| {
            linted.fetch_add(1, Ordering::Relaxed);
            lint(file, max_width)
        })
    };
    let findings: Vec<Vec<Finding>> = files.par_iter().map(findings_in).collect::<io::Result<_>>()?;
    batch.save()?;

    for (file, found) in files.iter().zip(findings) {
        found
            .iter()
            .for_each(|Finding { line, width }| println!("{}:{line}: {width} characters", file.display()));
    }
    println!("{} files, of which {} were read", files.len(), linted.into_inner());
    Ok(())
}
