//! However the dependency is named, fetched or trimmed.

use test_support::{files_beneath, repository, stdout_of};

use crate::*;

/// Uses every macro through `library`, in the strictest of crates, and prints what it saw.
fn strict_program(library: &str) -> String {
    r#"
    #![no_implicit_prelude]
    #![forbid(unsafe_code)]
    #![deny(warnings, unused_qualifications, unused_results)]
    use ::LIBRARY::Scope;
    #[::LIBRARY::memoize(max_age = "1d", CRATE)]
    fn double(number: u8) -> u8 { number * 2 }
    #[::LIBRARY::memoize(CRATE)]
    async fn triple(number: u8) -> ::LIBRARY::Result<u8> { ::std::result::Result::Ok(number * 3) }
    fn main() -> ::LIBRARY::Result<()> {
        const ME: ::LIBRARY::Package = ::LIBRARY::package!();
        let _ = ::LIBRARY::get_scratch!(ME.name(), version = minor, namespace = ME)?;
        let mut task = ::std::task::Context::from_waker(::std::task::Waker::noop());
        let tripled = ::std::future::Future::poll(::std::pin::pin!(triple(double(2))), &mut task);
        ::std::assert!(::std::matches!(tripled, ::std::task::Poll::Ready(::std::result::Result::Ok(12))));
        ::LIBRARY::delete_scratch!("app", version = minor)?;
        ::LIBRARY::clear_scratchspaces!()?;
        let _ = ::LIBRARY::get_scratch!("cache")?.file_once("f", |_| ::std::result::Result::Ok(()))?;
        ::LIBRARY::set_preference!("a", 1, scope = Scope::Depot)?;
        ::LIBRARY::modify_preferences!(|prefs| prefs.set("b", 2), scope = Scope::Local)?;
        ::LIBRARY::save_preferences!(&::LIBRARY::load_preferences!()?, scope = Scope::Local)?;
        ::LIBRARY::delete_preference!("a", scope = Scope::Local)?;
        ::LIBRARY::clear_preferences!(scope = Scope::Depot)?;
        ::std::assert_eq!((::LIBRARY::preference!("c")?, ::LIBRARY::const_preference!("c")), (::std::option::Option::Some(3), 3));
        ::std::print!("{:?}", ::LIBRARY::load_preferences!(::std::collections::BTreeMap<::std::string::String, u8>)?);
        ::std::result::Result::Ok(())
    }"#
    // An attribute has no `$crate`, and finds only a direct dependency by itself.
    .replace("CRATE", if library == "facade" { "crate = ::LIBRARY" } else { "" })
    .replace("LIBRARY", library)
}

const PREFERENCE: &str = "[package.metadata.preferences.app]\nc = 3\n\
    [package.metadata.scratch.declare]\na.type = 'u8'\nb.type = 'u8'\nc.type = 'u8'\n";

#[track_caller]
fn assert_strict_program_works(crates: &Consumers, library: &str, mut cargo: std::process::Command) {
    crates.write("app/src/main.rs", strict_program(library));
    assert_eq!(stdout_of(&mut cargo), r#"{"b": 2, "c": 3}"#);
    assert_eq!(files_beneath(&crates.path(format!("depot/scratchspaces/{}", uuid_of("app")))), ["cache/f"]);
}

#[test]
fn the_first_program_of_the_readme_keeps_its_table() {
    let crates = consumers();
    let readme = std::fs::read_to_string(repository().join("README.md")).unwrap();
    let block = |opening: &str| readme.split(opening).nth(1).unwrap().split("```").next().unwrap();
    let by_path = format!("path = '{}'", repository().join("scratch").display());
    let manifest =
        block("```toml\n[dependencies]").replace(r#"git = "file:///path/to/this/repository""#, &by_path);
    crates.bare_package("app", "app", "1.0.0", &manifest);
    crates.write("app/src/main.rs", block("```rust,ignore"));
    for _cold_and_warm in 0..2 {
        assert_eq!(
            stdout_of(crates.cargo("app", &["run"]).env("SCRATCH_PREFS_APP__WORDS", "1000")),
            "its rank is 7\n"
        );
    }
    let stored = test_support::files_beneath(&crates.path("depot/scratchspaces"));
    assert_eq!(stored.iter().filter(|name| name.ends_with(".lease")).count(), 1, "{stored:?}");
}

#[test]
fn the_macros_work_when_the_dependency_is_renamed() {
    let crates = consumers();
    let renamed = test_support::consumer::dependency(", package = 'scratch-spaces', features = ['cache']")
        .replacen("scratch-spaces", "store", 1);
    crates.bare_package("app", "app", "1.0.0", &(renamed + PREFERENCE));
    assert_strict_program_works(&crates, "store", crates.cargo("app", &["run"]));
}

#[test]
fn re_exported_macros_work_for_the_crate_that_calls_them() {
    let crates = consumers();
    crates.bare_package(
        "facade",
        "facade",
        "1.0.0",
        &test_support::consumer::dependency(", features = ['cache']"),
    );
    crates.write("facade/src/lib.rs", "pub use scratch::*;");
    crates.bare_package("app", "app", "1.0.0", &format!("facade = {{ path = '../facade' }}\n{PREFERENCE}"));
    assert_strict_program_works(&crates, "facade", crates.cargo("app", &["run"]));
}

#[test]
fn the_macros_work_from_a_git_url() {
    let crates = consumers();
    let ours = ["scratch-spaces", "scratch-macros", "preferences-macros", "scratch-manifest", "scratch-clap"];
    for entry in std::fs::read_dir(repository()).unwrap().flatten() {
        let name = entry.file_name().into_string().unwrap();
        let is_source =
            !name.starts_with('.') && !entry.path().join("CACHEDIR.TAG").exists() && name != "target";
        let inner = if entry.path().is_dir() { files_beneath(&entry.path()) } else { vec![String::new()] };
        for file in inner.iter().filter(|file| is_source && !file.contains("target/")) {
            let relative = format!("{name}/{file}");
            crates.write(
                format!("clone/{relative}"),
                std::fs::read(repository().join(relative.trim_end_matches('/'))).unwrap(),
            );
        }
    }
    let commit = crates.commit("clone");
    let url = format!("file://{}", crates.path("clone").display());

    // Cargo fetches even a local repository only when it may use the network. With a complete lock
    // file it then has no other use for it.
    let dependencies = |library: &str, commands: &str| {
        format!(
            "scratch-spaces = {{ {library}, features = ['artifacts', 'cache'] }}\nscratch-clap = {{ {commands} }}\n{PREFERENCE}"
        )
    };
    let [library, commands] =
        ["scratch", "scratch-clap"].map(|it| format!("path = '{}'", repository().join(it).display()));
    crates.bare_package("app", "app", "1.0.0", &dependencies(&library, &commands));
    crates.write("app/src/main.rs", "");
    stdout_of(&mut crates.cargo("app", &["update", "--workspace"]));
    let lock = ours.iter().fold(crates.read("app/Cargo.lock"), |lock, name| {
        let entry = format!("name = \"{name}\"\nversion = \"{}\"\n", env!("CARGO_PKG_VERSION"));
        lock.replace(&entry, &format!("{entry}source = \"git+{url}#{commit}\"\n"))
    });
    let git = format!("git = '{url}'");
    crates.bare_package("app", "app", "1.0.0", &dependencies(&git, &git));
    crates.write("app/src/lib.rs", "pub use {scratch::artifacts::TreeHash, scratch_clap::Config};");
    crates.write("app/Cargo.lock", lock);
    let mut cargo = crates.cargo("app", &["run", "--locked"]);
    cargo.env_remove("CARGO_NET_OFFLINE");
    assert_strict_program_works(&crates, "scratch", cargo);
}

#[test]
fn spaces_work_without_default_features_and_without_serde() {
    let crates = consumers();
    crates.bare_package(
        "app",
        "app",
        "1.0.0",
        &test_support::consumer::dependency(", default-features = false"),
    );
    crates.write(
        "app/src/main.rs",
        r#"fn main() { print!("{}", scratch::get_scratch!("c").unwrap().is_dir()); }"#,
    );
    assert_eq!(stdout_of(&mut crates.cargo("app", &["run"])), "true");
    let tree = stdout_of(&mut crates.cargo("app", &["tree", "--prefix=none"]));
    assert!(
        tree.contains("scratch-macros")
            && !tree.contains("serde_core")
            && !tree.contains("preferences-macros"),
        "{tree}"
    );
}

#[test]
fn a_program_with_only_caches_builds_no_parser_for_its_target() {
    let crates = consumers();
    let dependency = test_support::consumer::dependency(", default-features = false, features = ['cache']");
    crates.bare_package("app", "app", "1.0.0", &dependency);
    crates.write("app/src/main.rs", "fn main() {}");
    let tree =
        stdout_of(&mut crates.cargo("app", &["tree", "--prefix=none", "--edges=normal,no-proc-macro"]));
    assert!(tree.contains("scratch-manifest") && !tree.contains("toml"), "{tree}");
}

#[test]
fn with_the_default_features_the_macros_and_the_runtime_share_each_crate() {
    let crates = consumers();
    crates.package("app", "app", "1.0.0", "");
    crates.write("app/src/main.rs", "fn main() {}");
    assert_eq!(stdout_of(&mut crates.cargo("app", &["tree", "--duplicates"])), "");
}

#[test]
fn a_crate_that_only_loads_preferences_builds_no_editor() {
    let crates = consumers();
    let dependency =
        test_support::consumer::dependency(", default-features = false, features = ['load-preferences']");
    let declaration = "[package.metadata.scratch.declare]\nthreads = { type = 'u8', default = 4 }\n";
    crates.bare_package("app", "app", "1.0.0", &(dependency + declaration));
    crates.write(
        "app/src/main.rs",
        r#"scratch::settings!(mod settings);
        fn main() { print!("{} {}", settings::load().unwrap().threads, scratch::const_preference!("threads")); }"#,
    );
    crates.write("depot/preferences/app.toml", "threads = 8");
    assert_eq!(stdout_of(&mut crates.cargo("app", &["run"])), "8 4");
    let tree = stdout_of(&mut crates.cargo("app", &["tree", "--prefix=none"]));
    assert!(tree.contains("preferences-macros") && !tree.contains("toml_edit"), "{tree}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_shared_library_that_is_unloaded_leaves_no_descriptor_open() {
    let crates = consumers();
    crates.package("plugin", "plugin", "1.0.0", "[lib]\ncrate-type = ['cdylib']\n");
    crates.write(
        "plugin/src/lib.rs",
        r#"#[unsafe(no_mangle)] pub extern "C" fn work() { scratch::get_scratch!("c").unwrap(); }"#,
    );
    crates.write(
        "plugin/src/main.rs",
        r#"
        use std::ffi::{c_char, c_int, c_void};
        unsafe extern "C" {
            fn dlopen(path: *const c_char, flags: c_int) -> *mut c_void;
            fn dlsym(library: *mut c_void, name: *const c_char) -> extern "C" fn();
            fn dlclose(library: *mut c_void) -> c_int;
        }
        fn main() {
            let descriptors = || std::fs::read_dir("/proc/self/fd").unwrap().count();
            let before = descriptors();
            for _ in 0..50 {
                let library = unsafe { dlopen(c"target/debug/libplugin.so".as_ptr(), 2) };
                let work = unsafe { dlsym(library, c"work".as_ptr()) };
                std::thread::spawn(move || work()).join().unwrap();
                unsafe { dlclose(library) };
            }
            print!("{}", descriptors() - before);
        }"#,
    );
    stdout_of(&mut crates.cargo("plugin", &["build"]));
    assert_eq!(
        stdout_of(crates.command(crates.binary("plugin", "plugin")).current_dir(crates.path("plugin"))),
        "0"
    );
}
