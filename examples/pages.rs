//! A command-line tool that downloads its pages once a month, works offline, and says when they are old.
//!
//! `cargo run --features cache --example pages -- tar [--update] [--offline]`

mod loopback;

use std::path::Path;
use std::time::Duration;
use std::{env, fs};

use anyhow::Context;

const MONTH: u64 = 30 * 24 * 60 * 60;

fn main() -> anyhow::Result<()> {
    let (flags, names): (Vec<String>, Vec<String>) = env::args().skip(1).partition(|it| it.starts_with("--"));
    let name = names.first().context("name a page, such as `tar`")?;
    let has = |flag: &str| flags.iter().any(|given| given == flag);
    let max_age = env::var("PAGES_MAX_AGE").map_or(Ok(MONTH), |seconds| seconds.parse())?;

    // A tool that has a cache directory already keeps it.
    let space =
        env::var_os("PAGES_CACHE_DIR").map_or_else(|| scratch::get_scratch!("pages"), scratch::Space::at)?;
    let entry = space.entry("pages").version(1).label("all pages").max_age(Duration::from_secs(max_age));
    let pages = if has("--offline") {
        entry.peek_dir()?.context("there are no pages yet; run it once without --offline")?
    } else if has("--update") {
        entry.refresh().dir(download)?
    } else {
        entry.stale_on_error().dir(download)?
    };

    if pages.is_stale() {
        println!(
            "warning: the pages are {} days old; run --update",
            pages.made_at().elapsed()?.as_secs() / 86_400
        );
    }
    println!(
        "{}",
        fs::read_to_string(pages.join(name)).with_context(|| format!("there is no page {name:?}"))?
    );
    Ok(())
}

fn download(directory: &Path) -> anyhow::Result<()> {
    let server = loopback::serve()?;
    for name in ["git", "ls", "tar"] {
        fs::write(directory.join(name), loopback::get(server, name, None)?.body)?;
    }
    Ok(())
}
