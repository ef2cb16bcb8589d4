//! Wrote `format-1/`, when built on commit 747da82 with the feature `artifacts`. It is not part of any build.

use std::io::Write;
use std::{fs, io};

use scratch::artifacts::{self, BindOptions};
use scratch::{Package, Scope, get_scratch};

fn main() -> scratch::Result<()> {
    let lib = Package::named("my_lib")?;
    fs::write(get_scratch(&lib, "plain")?.join("notes"), "mine")?;
    get_scratch(&lib, "files")?.file_once("table", |file| file.write_all(b"1 2 3"))?;
    get_scratch(&lib, "filled")?.init_once(|dir| {
        fs::create_dir(dir.join("sub"))?;
        fs::write(dir.join("sub/index"), "index").and(fs::write(dir.join("rows"), "row\n"))
    })?;
    get_scratch(&lib, "filled")?.file_once("other", |file| file.write_all(b"other"))?;
    let failed = get_scratch(&lib, "failed")?;
    failed.init_once(|dir| fs::write(dir.join("rows"), "half").and(Err(io::Error::other("offline")))).unwrap_err();
    let untracked = scratch::Context::current().with_variable("SCRATCH_TRACK_ACCESS", "0");
    fs::write(untracked.run(|| get_scratch(&lib, "untracked"))?.join("data"), "data")?;

    scratch::set_preference(&lib, Scope::Depot, "threads", 4)?;
    scratch::set_preference(&lib, Scope::Depot, "server.host", "example.org")?;
    scratch::set_preference(&lib, Scope::Project, "server.port", 8080)?;

    let hash = artifacts::create_artifact(|dir| fs::write(dir.join("tides.csv"), "1,2\n"))?;
    artifacts::bind_artifact("project/Artifacts.toml", "tides", &hash, &BindOptions::new())
}
