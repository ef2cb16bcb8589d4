//! Wrote `format-1-entries/`, when built on commit a190c4a as the test `released`, without a harness, of the package
//! `scratch-examples`, with the features `artifacts` and `cache`. Its manifest declared the secret `token`.
//! It is not part of any build.

use std::io::Write;
use std::{fs, io};

mod stored;

use scratch::artifacts::{self, BindOptions};
use scratch::{Package, get_scratch};

fn main() -> io::Result<()> {
    let lib = Package::named("my_lib")?;
    let space = get_scratch(&lib, "entries")?;
    space.entry("struct").space_limit(1 << 20).value(|| io::Result::Ok(stored::sample()))?;
    space.entry(("text", 1)).depends_on("settings").value(|| io::Result::Ok("stored".to_owned()))?;
    space.entry("file").file(|file| file.write_all(b"file"))?;
    space.entry("folder").dir(|dir| fs::create_dir(dir.join("sub")).and(fs::write(dir.join("sub/text"), "folder")))?;
    stored::versioned("word", "stored");

    get_scratch(&lib, "filled")?.init_once(|dir| fs::write(dir.join("rows"), "row\n"))?;
    get_scratch(&lib, "filled")?.file_once("other", |file| file.write_all(b"other"))?;
    let failed = get_scratch(&lib, "failed")?;
    fs::write(failed.join("mine"), "mine")?;
    failed.init_once(|dir| fs::write(dir.join("rows"), "half").and(Err(io::Error::other("offline")))).unwrap_err();

    scratch::set_preference!("token", "hunter2")?;
    let hash = artifacts::create_artifact(|dir| fs::write(dir.join("tides.csv"), "1,2\n"))?;
    Ok(artifacts::bind_artifact("project/Artifacts.toml", "tides", &hash, &BindOptions::new())?)
}
