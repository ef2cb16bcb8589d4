use std::path::Path;

use test_support::{assert_mentions, failure_of, files_beneath, stdout_of};

use crate::*;

/// The `<uuid>/<key>` at the end of each line.
fn spaces_in(output: &str) -> Vec<String> {
    let tail = |path: &Path| {
        format!(
            "{}/{}",
            path.parent().unwrap().file_name().unwrap().display(),
            path.file_name().unwrap().display()
        )
    };
    output.lines().map(Path::new).map(tail).collect()
}

#[test]
fn packages_get_their_own_spaces_and_versions_share_them_unless_asked() {
    let crates = consumers();
    let print = r#"
        pub fn print() {
            println!("{}", scratch::get_scratch!("cache").unwrap().display());
            println!("{}", scratch::get_scratch!("cache", version = major).unwrap().display());
            println!("{}", scratch::get_scratch!("cache", version = patch).unwrap().display());
        }"#;
    for (directory, version) in [("old", "1.4.2"), ("new", "2.0.1-rc.1+build")] {
        crates.package(directory, "my_lib", version, "");
        crates.write(format!("{directory}/src/lib.rs"), print);
    }
    let versions =
        "old = { package = 'my_lib', path = '../old' }\nnew = { package = 'my_lib', path = '../new' }\n";
    crates.package("app", "app", "0.3.0", versions);
    crates.write("app/src/main.rs", format!("{print} fn main() {{ print(); old::print(); new::print(); }}"));

    let (app, lib) = (uuid_of("app"), uuid_of("my-lib"));
    let expected = [(&app, ["", "-0", "-0.3.0"]), (&lib, ["", "-1", "-1.4.2"]), (&lib, ["", "-2", "-2.0.1"])];
    let expected =
        expected.map(|(uuid, suffixes)| suffixes.map(|suffix| format!("{uuid}/cache{suffix}"))).concat();
    assert_eq!(spaces_in(&stdout_of(&mut crates.cargo("app", &["run"]))), expected);
}

#[test]
fn all_targets_of_a_package_agree_and_follow_its_pin() {
    let crates = consumers();
    let build_dependency = format!("[build-dependencies]\n{}", test_support::consumer::dependency(""));
    crates.package("app", "my-app", "1.0.0", &build_dependency);
    let note = |target: &str| {
        format!(r#"std::fs::write(scratch::get_scratch!("targets").unwrap().join("{target}"), "").unwrap();"#)
    };
    crates.write(
        "app/build.rs",
        format!(r#"fn main() {{ println!("cargo::rerun-if-changed=build.rs"); {} }}"#, note("build")),
    );
    crates.write("app/src/bin/tool.rs", format!("fn main() {{ {} }}", note("binary")));
    crates.write("app/examples/demo.rs", format!("fn main() {{ {} }}", note("example")));
    crates.write("app/tests/outside.rs", format!("#[test] fn t() {{ {} my_app::library(); }}", note("test")));
    crates.write(
        "app/src/lib.rs",
        format!("/// ```\n/// {}\n/// ```\npub fn library() {{ {} }}", note("doctest"), note("library")),
    );
    let targets_under = |uuid: &str| {
        for arguments in [&["test"][..], &["run"], &["run", "--example", "demo"]] {
            stdout_of(&mut crates.cargo("app", arguments));
        }
        files_beneath(&crates.path(format!("depot/scratchspaces/{uuid}/targets")))
    };
    let all = ["binary", "build", "doctest", "example", "library", "test"];
    assert_eq!(targets_under(&uuid_of("my-app")), all);

    // Only the metadata changes, which by itself is no reason for Cargo to rebuild.
    let pin = "6c6a2e73-6563-4170-8368-637461726353";
    crates
        .append("app/Cargo.toml", &format!("[package.metadata.scratch]\nuuid = '{}'\n", pin.to_uppercase()));
    assert_eq!(targets_under(pin), all);
}

#[test]
fn a_bad_pin_is_a_compile_error_at_the_call() {
    let crates = consumers();
    crates.write("app/src/main.rs", "fn main() {\n    let _ = scratch::get_scratch!(\"c\");\n}\n");
    for (pin, problem) in [
        ("scratch.uuid = 'abc'", "\"abc\" is not a UUID"),
        ("scratch.uuid = 7", "7 is not a UUID"),
        ("scratch.uuid = '00000000-0000-0000-0000-000000000000'", "global namespace"),
        ("scratch = 'abc'", "not a table"),
    ] {
        crates.package("app", "app", "1.0.0", &format!("[package.metadata]\n{pin}\n"));
        let errors = failure_of(&mut crates.cargo("app", &["build"]));
        assert_mentions(errors, &[problem, "Cargo.toml:9", "main.rs:2:13", "help: "]);
    }
}

#[test]
fn without_cargo_spaces_are_global_and_the_rest_does_not_compile() {
    let crates = consumers();
    crates.package("app", "app", "1.0.0", "");
    crates.write("app/src/main.rs", "fn main() {}");
    let messages = stdout_of(&mut crates.cargo("app", &["build", "--message-format=json"]));
    let library =
        messages.split('"').find(|word| word.contains("libscratch-") && word.ends_with(".rlib")).unwrap();
    let rustc = |body: &str| {
        crates.write("bare.rs", format!("fn main() {{ {body} }}"));
        let mut command = crates.command(Path::new(env!("CARGO")).with_file_name("rustc"));
        command.args(["--edition=2024", "bare.rs", "--extern", &format!("scratch={library}"), "-L"]);
        command.arg(Path::new(library).parent().unwrap());
        command
    };
    stdout_of(&mut rustc(r#"println!("{}", scratch::get_scratch!("c").unwrap().display());"#));
    assert_eq!(
        spaces_in(&stdout_of(&mut crates.command(crates.path("bare")))),
        [format!("{}/c", scratch::Uuid::nil())]
    );
    for call in [
        "package!()",
        "load_preferences!()",
        "clear_preferences!()",
        "clear_scratchspaces!()",
        "get_scratch!(\"c\", version = major)",
    ] {
        assert_mentions(
            failure_of(&mut rustc(&format!("let _ = scratch::{call};"))),
            &["CARGO_PKG_NAME", "help: build with Cargo"],
        );
    }
}
