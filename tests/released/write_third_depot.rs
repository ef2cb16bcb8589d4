//! Wrote `format-1-batches/`, when built on commit 95ce0d0 as the test `released` of the package `scratch-examples`,
//! with the feature `shared`. The types in `stored.rs` then derived `Debug` in the place of `Key`, and
//! `contents` implied `skip`. It is not part of any build.

use std::io::Write;
use std::time::Duration;
use std::{fs, io};

mod stored;

use scratch::{Package, Space, get_scratch};

#[test]
fn write() -> io::Result<()> {
    let root = std::path::PathBuf::from(std::env::var_os("KEPT").unwrap());
    let (lib, corpus) = (Package::named("my_lib")?, root.join("corpus"));
    let text = || io::Result::Ok("stored".to_owned());
    let folder = |dir: &std::path::Path| fs::create_dir(dir.join("sub")).and(fs::write(dir.join("sub/text"), "folder"));
    fs::create_dir_all(&corpus).and(fs::write(corpus.join("a"), "words"))?;

    let space = get_scratch(&lib, "entries")?;
    macro_rules! store {
        ($name:expr, $key:expr) => {
            space.entry($key).put(&$name.to_owned())?
        };
    }
    stored::standard_keys!(store);
    space.entry(stored::query()).label("derived").space_limit(1 << 20).value(|| io::Result::Ok(stored::sample()))?;
    space.entry("hashed").value(|| io::Result::Ok(stored::counts()))?;
    space.entry("inputs").depends_on(stored::query()).depends_on_contents(&corpus).value(text)?;
    space.entry("lasting").renew(|_| Ok::<_, io::Error>((text()?, Duration::MAX)))?;
    space.entry("expired").renew(|_| Ok::<_, io::Error>((text()?, Duration::ZERO)))?;
    space.entry("folder").dir(folder)?;

    let batch = space.batch("lint")?;
    (0..3).try_for_each(|number| batch.entry(number).depends_on("settings").put(&vec![number; 2]))?;
    batch.save()?;

    stored::answer(&stored::query(), "stored")?;
    stored::query().length(&corpus.join("a"), 0);

    let own = Space::at(root.join("own"))?;
    own.entry("value").value(text)?;
    own.entry("file").file(|file| file.write_all(b"file"))?;

    let shared = get_scratch(&lib, "shared")?;
    shared.entry("folder").depends_on(1).depends_on_contents(&corpus).shared_across_platforms().dir(folder)?;
    shared.entry("file").shared_across_platforms().file(|file| file.write_all(b"file"))?;
    shared.entry("value").shared_across_platforms().value(text).map(drop)
}
