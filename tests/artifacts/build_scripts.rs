//! Artifacts and entries in build scripts that Cargo runs.
#![cfg(all(unix, feature = "cache"))]

use std::fs;

use scratch::artifacts::*;
use test_support::consumer::{Consumers, dependency};
use test_support::{assert_mentions, failure_of, stdout_of};

use crate::samples::*;

const SCRIPT: &str = r#"
    fn main() -> Result<(), Box<dyn std::error::Error>> {
        let mut steps = 0;
        let library = scratch::build::artifact!("data", progress = |_| steps += 1)?;
        scratch::artifact!("data", options = &scratch::artifacts::InstallOptions::new().retries(0))?;
        let entry = scratch::get_scratch!("builds")?.entry("key").depends_on_contents("input").depends_on_contents("optional/absent").dir(|dir| {
            std::fs::copy("input", dir.join("made")).and_then(|_| std::os::unix::fs::symlink(dir.join("made"), dir.join("link")))
        })?;
        println!("cargo::rustc-env=LIBRARY={}", library.display());
        println!("cargo::rustc-env=KEPT={}", scratch::build::keep(&entry)?.display());
        println!("cargo::rustc-env=STEPS={}", steps > 0);
        Ok(())
    }"#;
const MAIN: &str = r#"fn main() {
    if std::env::args().len() > 1 { return print!(env!("OUT_DIR")); }
    print!("{} {} {}", include_str!(concat!(env!("LIBRARY"), "/foo")), include_str!(concat!(env!("KEPT"), "/link")), env!("STEPS"));
}"#;

#[test]
fn what_a_script_keeps_outlives_the_depot_and_follows_its_inputs() {
    let app = Consumers::new(env!("CARGO_TARGET_TMPDIR"));
    let library = dependency(crate::macros::FEATURES);
    app.bare_package("project", "app", "0.1.0", &format!("[build-dependencies]\n{library}"));
    let _ = (
        app.write("project/build.rs", SCRIPT),
        app.write("project/src/main.rs", MAIN),
        app.write("project/input", "1"),
        app.write("project/optional/other", ""),
    );
    let bind = |url: String| {
        let options = BindOptions::new()
            .download(url, sha256(&hello_archive()))
            .platform(Platform::current())
            .force(true);
        app.run(|| bind_artifact(app.path(TOML), "data", &hello(), &options)).unwrap();
    };
    let run = || app.cargo("project", &["run"]);
    bind("http://127.0.0.1:1/a".to_owned());
    assert_mentions(failure_of(&mut run()), &["CARGO_NET_OFFLINE is set"]);

    bind(file_url(app.write("archive", hello_archive())).unwrap());
    let first = run().output().unwrap();
    assert_mentions(String::from_utf8_lossy(&first.stderr), &["warning", "the files for the host"]);
    assert_eq!(String::from_utf8_lossy(&first.stdout), "Hello, world! 1 true");
    let is_fresh = || !String::from_utf8_lossy(&run().output().unwrap().stderr).contains("Compiling");
    assert!(is_fresh());
    let out_dir = stdout_of(run().arg("out-dir"));
    stdout_of(app.command("cp").arg("-rL").arg(out_dir).arg(app.path("copy")));

    fs::rename(app.path("depot"), app.path("lost")).unwrap();
    app.append("project/src/main.rs", "\n");
    assert_eq!((stdout_of(&mut run()), app.path("depot").exists()), ("Hello, world! 1 true".into(), false));
    app.write("project/input", "2");
    assert_eq!(stdout_of(&mut run()), "Hello, world! 2 true");
    assert!(is_fresh());
    app.write("project/optional/absent", "");
    assert_eq!(stdout_of(&mut run()), "Hello, world! 2 false");

    // As `/usr/lib` leads to `/lib`.
    let system = app.write("system/foo", "The system's");
    fs::create_dir(app.path("system/usr")).unwrap();
    std::os::unix::fs::symlink("../foo", app.path("system/usr/foo")).unwrap();
    let overrides = format!("{} = {:?}", hello(), app.path("system/usr"));
    let file = app.write("depot/artifacts/Overrides.toml", &overrides);
    assert_eq!(stdout_of(&mut run()), "The system's 2 false");
    app.write("project/input", "3");
    assert_eq!(stdout_of(&mut run()), "The system's 3 false");
    assert!(system.exists() && is_fresh());
    fs::remove_file(file).unwrap();
    assert_eq!(stdout_of(&mut run()), "Hello, world! 3 false");

    let depots = std::env::join_paths([app.path("depot"), app.path("site")]).unwrap();
    let with_site = || stdout_of(run().env("SCRATCH_DEPOT_PATH", &depots));
    assert_eq!((with_site(), app.path("site").exists()), ("Hello, world! 3 false".into(), false));
    app.write("site/artifacts/Overrides.toml", overrides);
    assert_eq!(with_site(), "The system's 3 false");
    assert_eq!(stdout_of(&mut run()), "Hello, world! 3 false");
}

/// As make does, it builds again only from a file that is newer than what it built last.
const MAKE: &str = r#"
    fn main() -> Result<(), Box<dyn std::error::Error>> {
        let source = scratch::build::artifact!("data")?.join("foo");
        let text = std::fs::read_to_string(&source)?;
        let entry = scratch::get_scratch!("builds")?.entry(&text).version(1).file(|file| std::io::Write::write_all(file, text.as_bytes()))?;
        let mut built = Vec::new();
        for (name, source) in [("artifact", source), ("entry", scratch::build::keep(&entry)?)] {
            let object = std::path::Path::new(&std::env::var("OUT_DIR")?).join(name);
            let time = |path: &std::path::Path| path.metadata().and_then(|it| it.modified()).ok();
            let is_rebuilt = time(&source) > time(&object);
            if is_rebuilt {
                std::fs::write(&object, std::fs::read(source)?)?;
            }
            built.push(format!("{} {is_rebuilt}", std::fs::read_to_string(object)?));
        }
        println!("cargo::rustc-env=BUILT={}", built.join(", "));
        Ok(())
    }"#;

#[test]
fn a_version_that_comes_back_is_newer_than_what_was_built_and_one_that_stays_is_not() {
    let app = Consumers::new(env!("CARGO_TARGET_TMPDIR"));
    let library = dependency(crate::macros::FEATURES);
    app.bare_package("project", "app", "0.1.0", &format!("[build-dependencies]\n{library}"));
    app.write("project/build.rs", MAKE);
    app.write("project/src/main.rs", r#"fn main() { print!(env!("BUILT")) }"#);
    for (version, is_rebuilt) in [("1", true), ("2", true), ("1", true), ("1", false)] {
        let (hash, archive) = published(|dir| fs::write(dir.join("foo"), version));
        #[cfg(feature = "download")]
        let server = crate::server::Server::serving(archive.clone());
        #[cfg(feature = "download")]
        bind_urls(&app, "data", &hash, &archive, &[&server.url("/a")]);
        #[cfg(not(feature = "download"))]
        bind_file(&app, "data", &hash, &archive);
        app.append(TOML, "# So that the script runs again.\n");
        let mut run = app.cargo("project", &["run", "--offline"]);
        let built = stdout_of(run.env_remove("CARGO_NET_OFFLINE").env("no_proxy", "*"));
        assert_eq!(built, format!("{version} {is_rebuilt}, {version} {is_rebuilt}"));
    }
}
