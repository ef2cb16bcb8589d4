//! `artifact!`, in crates that Cargo builds.

use std::fs;

use scratch::artifacts::*;
use test_support::consumer::{Consumers, dependency};
use test_support::{assert_mentions, failure_of, stdout_of};

use crate::collection::{age, collect, collect_now};
use crate::samples::*;

/// The library is renamed, and the lints are as strict as they get.
pub const PRINT_DATA: &str = r#"
#![no_implicit_prelude]
#![forbid(unsafe_code)]
#![deny(warnings)]
fn main() -> ::renamed::Result<()> {
    ::std::print!("{}", ::std::fs::read_to_string(::renamed::artifact!("data")?.join("foo"))?);
    ::renamed::Result::Ok(())
}
"#;

/// The same in every crate here, so that the library is compiled once.
pub const FEATURES: &str = if cfg!(feature = "download") {
    ", default-features = false, features = ['cache', 'download']"
} else {
    ", default-features = false, features = ['artifacts', 'cache']"
};

/// The package `app`, in `project`, with this `main.rs`.
pub fn consumer(main: &str) -> Consumers {
    let consumers = Consumers::new(env!("CARGO_TARGET_TMPDIR"));
    let keys = format!(", package = 'scratch-spaces'{FEATURES}");
    consumers.bare_package(
        "project",
        "app",
        "0.1.0",
        &dependency(&keys).replacen("scratch-spaces", "renamed", 1),
    );
    consumers.write("project/src/main.rs", main);
    consumers
}

fn run(consumers: &Consumers) -> String {
    stdout_of(&mut consumers.cargo("project", &["run", "--quiet"]))
}

fn contains(bytes: &[u8], text: &str) -> bool {
    bytes.windows(text.len()).any(|part| part == text.as_bytes())
}

#[test]
fn edit_of_the_file_rebuilds_and_mistakes_in_it_are_compile_errors() {
    let app = consumer(PRINT_DATA);
    let check = || failure_of(&mut app.cargo("project", &["build"]));
    for text in ["first", "second"] {
        bind_urls(&app, "data", &app.run(|| create(text)), b"", &[]);
        assert_eq!(run(&app), text);
    }
    app.write(TOML, app.read(TOML).replace("[data]", "[date]"));
    assert_mentions(check(), &["no artifact \"data\"", "help: did you mean \"date\"?", "^^^^^^"]);
    app.write(TOML, "[data]\ngit-tree-sha1 = 'abc'\n");
    assert_mentions(check(), &["Artifacts.toml:2:", "40 hex digits"]);
}

#[test]
fn julias_name_for_the_file_and_every_kind_of_download_reach_the_program() {
    let app = consumer(&PRINT_DATA.replace("    ::renamed::Result::Ok", "    ::std::print!(\"{}\", ::renamed::artifact!(\"table\")?.join(\"t.csv\").is_file());\n    ::renamed::Result::Ok"));
    add_file(&app, "a.zip", &zip_of(&[zipped("top/foo", None, "zipped ")]), AddOptions::new().strip(1))
        .unwrap();
    let (julia, table) =
        (app.path("project/JuliaArtifacts.toml"), file_url(app.write("t.csv", "1,2")).unwrap());
    app.run(|| add_artifact(&julia, "table", table, &AddOptions::new(), |_| {})).unwrap();
    app.append(&julia, &format!("[data]\ngit-tree-sha1 = '{HELLO}'\n"));
    fs::remove_dir_all(app.path("depot")).unwrap();
    assert_eq!(run(&app), "zipped true");

    // A cleaner takes the files, and leaves the folders.
    let artifacts = app.path("depot/artifacts");
    test_support::files_beneath(&artifacts)
        .iter()
        .for_each(|file| fs::remove_file(artifacts.join(file)).unwrap());
    assert_eq!(run(&app), "zipped true");

    app.run(|| create("Hello, world!"));
    fs::remove_file(app.path(TOML)).unwrap();
    assert_eq!(run(&app), "Hello, world!true");
}

#[test]
fn only_the_targets_entry_is_compiled_in() {
    let app = consumer(PRINT_DATA);
    let bind = |text: &str, platform: Platform| {
        let hash = app.run(|| create(text));
        app.run(|| bind_artifact(app.path(TOML), "data", &hash, &BindOptions::new().platform(platform)))
            .unwrap();
        hash.to_string()
    };
    let foreign = bind("foreign", Platform::current().with_tag("arch", "vax").unwrap());
    let error = failure_of(&mut app.cargo("project", &["run", "--quiet"]));
    assert_mentions(error, &["only for other platforms", &Platform::current().to_string(), "(NotFound)"]);

    let native = bind("native", Platform::current());
    let special = bind("special", Platform::current().with_tag("sanitize", "memory").unwrap());
    assert_eq!(run(&app), "native");
    let binary = fs::read(app.binary("project", "app")).unwrap();
    let project = app.path("project").display().to_string();
    assert_eq!(
        [native, foreign, special, project].map(|text| contains(&binary, &text)),
        [true, false, false, false]
    );
}

#[test]
fn executable_keeps_an_only_copy_and_a_download_goes_by_its_last_use() {
    let app = consumer(PRINT_DATA);
    let installed = app.path("installed.exe");
    let install_and_run = || {
        stdout_of(&mut app.cargo("project", &["build"]));
        fs::copy(app.binary("project", "app"), &installed).unwrap();
        fs::remove_file(app.path(TOML)).unwrap();
        stdout_of(&mut app.command(&installed))
    };
    let only_copy = app.run(|| create("measured once"));
    app.write(TOML, format!("[data]\ngit-tree-sha1 = '{only_copy}'\n"));
    assert_eq!(install_and_run(), "measured once");
    bind_file(&app, "data", &hello(), &hello_archive());
    assert_eq!(install_and_run(), "Hello, world!");

    for (days, removed) in [(89, vec![]), (91, vec![hello()])] {
        [only_copy, hello()].iter().for_each(|hash| age(&app, hash, days));
        assert_eq!(collect(&app, scratch::gc::Options::new()), removed);
    }
    assert_eq!(collect_now(&app), []);
    fs::remove_file(installed).unwrap();
    assert_eq!(collect_now(&app), [only_copy]);
}

#[test]
fn cleaning_the_project_does_not_free_what_it_binds() {
    let app = consumer(PRINT_DATA);
    let hash = app.run(|| create("kept"));
    app.write(TOML, format!("[data]\ngit-tree-sha1 = '{hash}'\n"));
    run(&app);
    fs::remove_dir_all(app.path("project/target")).unwrap();
    assert_eq!(app.run(list_artifacts).unwrap()[0].needed_by, [app.path(TOML).canonicalize().unwrap()]);
}

#[test]
fn call_site_holds_its_artifact_reinstalls_it_and_follows_the_context() {
    let app = consumer(
        r#"
        use renamed::artifacts::*;
        fn data() -> std::path::PathBuf { renamed::artifact!("data").unwrap() }
        fn main() {
            let path = data();
            let listed = list_artifacts().unwrap().remove(0);
            remove_artifact(&listed.hash).unwrap();
            let is_back = data().join("foo").exists();
            let is_elsewhere = renamed::Context::temporary().unwrap().run(data) != path;

            let overrides = format!("[{}]\ndata = '{}'", renamed::package!().uuid(), std::env::temp_dir().display());
            std::fs::write(path.with_file_name("Overrides.toml"), overrides).unwrap();
            let is_overridden = renamed::artifact!("data").unwrap() == std::env::temp_dir();
            print!("{} {is_back} {is_elsewhere} {is_overridden}", listed.in_use);
        }
        "#,
    );
    bind_file(&app, "data", &hello(), &hello_archive());
    assert_eq!(run(&app), "true true true true");
}

#[test]
fn features_that_are_off_bring_no_dependency() {
    let consumers = Consumers::new(env!("CARGO_TARGET_TMPDIR"));
    consumers.write("project/src/lib.rs", "");
    let has = |features: &str| {
        consumers.bare_package("project", "app", "0.1.0", &dependency(&format!(", features = [{features}]")));
        let tree = stdout_of(&mut consumers.cargo("project", &["tree", "--prefix", "none"]));
        ["tar ", "sha2 ", "flate2 ", "reqwest ", "cc "]
            .map(|name| tree.lines().any(|line| line.starts_with(name)))
    };
    assert_eq!(has(""), [false; 5]);
    assert_eq!(has("'artifacts'"), [true, true, true, false, false]);
}
