//! A cache whose format may change with each minor release, so each gets a space of its own.
//! The spaces of releases that nobody runs any more are collected in time.
//!
//! Run it twice: `cargo run --example per_version_cache`

use std::fs;

use scratch::{get_scratch, package};

fn main() -> scratch::Result<()> {
    let cache = get_scratch!("rules", version = minor)?;
    let mut verb = "Reused";
    cache.init_once(|directory| {
        verb = "Compiled";
        for (name, rule) in [("even", "n % 2 == 0"), ("small", "n < 10")] {
            fs::write(directory.join(name), format!("# for {}\n{rule}\n", package!().version()))?;
        }
        Ok(())
    })?;
    println!("{verb} {} rules in {}", fs::read_dir(&cache)?.count(), cache.display());
    Ok(())
}
