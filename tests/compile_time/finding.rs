//! A constant is its own project's value, or its default where that sets none, or the build stops with the remedy.

use std::fs;

use test_support::{assert_mentions, failure_of, files_beneath, stdout_of};

use crate::projects::*;
use crate::sources::*;

/// From nothing set, by way of the error, to a named project. `app` depends on `codec`, and sets nothing yet.
fn stops_until_it_is_named(projects: &Projects, line: &str) {
    let run = || projects.plain_cargo("app", line);
    settles_on(&mut run(), DEFAULT);
    assert!(!projects.path("app/LocalPreferences.toml").exists());
    projects.append("app/Cargo.toml", &size_table(7));
    asks_for_a_name(&mut run());
    projects.name("app");
    settles_on(&mut run(), "7");
    build(&mut projects.plain_cargo("app/src", &line.replace("../", "../../")))
        .prints("7")
        .compiles_nothing();
    build(run().env_remove("PWD")).prints("7").compiles_nothing();
}

#[test]
fn path_dependency() {
    let projects = Projects::new();
    projects.app_with("app", CODEC_BY_PATH);
    projects.seed("app/target");
    stops_until_it_is_named(&projects, "run");
}

#[test]
fn target_directory_outside_the_project() {
    let projects = Projects::new();
    projects.app_with("app", CODEC_BY_PATH);
    projects.seed("out");
    stops_until_it_is_named(&projects, "run --target-dir ../out");
}

#[test]
fn workspace_member() {
    let projects = Projects::new();
    projects.workspace("app", "");
    projects.seed("app/target");
    stops_until_it_is_named(&projects, "run");
}

#[test]
fn member_of_another_workspace() {
    let projects = Projects::new();
    projects.workspace("theirs", &size_table(666));
    projects.name("theirs");
    projects.app_with("app", "codec.path = '../theirs/codec'\n");
    projects.seed("app/target");
    stops_until_it_is_named(&projects, "run");
}

#[test]
fn git_dependency() {
    let projects = Projects::new();
    publishable_codec(&projects, "repository");
    push(&projects, "repository");
    let url = file_url(&projects, "repository");
    projects.app_with("app", &format!("codec.git = '{url}'\n[patch.crates-io]\n{}", macros_dependency()));
    projects.seed("app/target");
    stops_until_it_is_named(&projects, "run");
}

#[test]
fn registry_dependency_also_when_it_is_built_alone() {
    let projects = Projects::new();
    publishable_codec(&projects, "app/vendor/codec");
    projects.write(".cargo/config.toml", vendored_registry(&projects, "app/vendor"));
    projects.app_with("app", "codec = { version = '0.1', registry = 'local' }\n");
    projects.seed("app/target");
    build(&mut projects.plain_cargo("app", "build --package codec"));
    stops_until_it_is_named(&projects, "run");
}

#[test]
fn value_is_seen_however_cargo_is_started() {
    let projects = Projects::new();
    projects.app("app", 7);
    projects.app_with("other", CODEC_BY_PATH);
    projects.seed("app/target");
    let from = |directory| projects.plain_cargo(directory, "check --manifest-path ../app/Cargo.toml");
    asks_for_a_name(&mut from("other"));
    asks_for_a_name(from("app").env_remove("PWD"));
    asks_for_a_name(from("app").env("PWD", projects.path("other")));
    projects.name("app");
    asks_for_a_name(&mut from("other"));
    build(from("other").env("SCRATCH_PROJECT", projects.path("app"))).has_no_warning();
}

#[test]
fn only_the_key_of_a_constant_stops_a_build_under_any_of_its_names() {
    let projects = Projects::new();
    projects.append("codec/Cargo.toml", "[package.metadata.scratch.declare]\n'ring.size' = { type = 'usize', was = 'slots' }\nring.name.type = 'string'\n");
    projects
        .app_with("app", &format!("{CODEC_BY_PATH}[package.metadata.preferences.codec]\nring.name = 'x'\n"));
    projects.seed("app/target");
    let run = || projects.plain_cargo("app", "run");
    settles_on(&mut run(), DEFAULT);
    settles_on(run().env("SCRATCH_PREFS_CODEC__RING__SIZE", "9"), "9");
    projects.write("app/LocalPreferences.toml", "\u{FEFF}[Codec]\r\nslots = 7\r\n");
    asks_for_a_name(&mut run());
}

#[test]
fn build_that_sees_no_project_says_so() {
    let projects = Projects::new();
    projects.app("app", 7);
    projects.seed("out");
    let run = || projects.plain_cargo("", "run --manifest-path app/Cargo.toml --target-dir out");
    let log = build(&mut run()).prints(DEFAULT).log;
    assert_mentions(
        log,
        &["warning: codec is compiled without a project's preferences", "cargo scratch init"],
    );
    settles_on(run().env("SCRATCH_PROJECT", projects.path("app")), "7");
}

#[test]
fn check_clippy_and_test_get_the_value() {
    let projects = Projects::new();
    projects.named_app("app", 7);
    projects.write("app/src/main.rs", "const _: [(); 7] = [(); codec::SIZE];\nfn main() {}\n");
    projects.seed("app/target");
    let commands = ["check", "clippy -- -D warnings", "test --no-run"];
    for command in commands {
        build(&mut projects.plain_cargo("app", command)).has_no_warning();
    }
    for command in commands {
        build(&mut projects.plain_cargo("app", command)).compiles_nothing();
    }
    projects.replace("app/Cargo.toml", "size = 7", "size = 8");
    for command in commands {
        assert_mentions(failure_of(&mut projects.plain_cargo("app", command)), &["size of 8"]);
    }
}

#[cfg(unix)]
#[test]
fn shell_script_around_the_compiler_does_not_make_a_library_its_own_project() {
    let projects = Projects::new();
    projects.app_with("app", CODEC_BY_PATH);
    let wrapper = projects.write("wrapper", "#!/bin/sh\n\"$@\"\nexit $?\n");
    test_support::faults::set_mode(&wrapper, 0o755);
    projects.write(".cargo/config.toml", "build.rustc-wrapper = './wrapper'");
    projects.seed("app/target");
    stops_until_it_is_named(&projects, "run");
}

#[test]
fn scratch_project_is_followed() {
    let projects = Projects::new();
    projects.app("app", 7);
    projects.app("other", 8);
    let run = || projects.cargo("app", &["run"]);
    settles_on(run().env("SCRATCH_PROJECT", projects.path("other")), "8");
    settles_on(run().env("SCRATCH_PROJECT", ""), DEFAULT);
    settles_on(run().env("SCRATCH_PROJECT", "../other/Cargo.toml"), "8");
    let error = failure_of(run().env("SCRATCH_PROJECT", projects.path("gone")));
    assert_mentions(error, &["SCRATCH_PROJECT means", "gone", "cannot be found"]);
}

#[test]
fn root_package_needs_no_name_and_stops_for_another_that_disagrees() {
    let projects = Projects::new();
    projects.write("codec/src/main.rs", "fn main() { print!(\"{}\", codec::SIZE) }");
    projects.named_app("other", 8);
    projects.seed("codec/target");
    settles_on(&mut projects.plain_cargo("codec", "run"), "666");
    settles_on(&mut projects.plain_cargo("", "run --manifest-path codec/Cargo.toml"), "666");

    let from_other = || projects.plain_cargo("other", "run --manifest-path ../codec/Cargo.toml");
    let on_purpose = || {
        let mut command = projects.plain_cargo("codec", "run");
        command.env("SCRATCH_PROJECT", projects.path("other"));
        command
    };
    let disagreement = ["`ring.size` of codec differs between", "which is being built", "cargo scratch init"];
    assert_mentions(failure_of(&mut from_other()), &disagreement);
    assert_mentions(failure_of(&mut on_purpose()), &disagreement);
    projects.replace("codec/Cargo.toml", "size = 666", "size = 8");
    settles_on(&mut from_other(), "8");
    projects.replace("codec/Cargo.toml", "ring.size = 8", "");
    assert_mentions(failure_of(&mut from_other()), &disagreement);
    settles_on(&mut on_purpose(), "8");
}

#[test]
fn name_that_reaches_another_project_stops_it() {
    let projects = Projects::new();
    projects.named_app("app", 7);
    projects.app_with("app/fuzz", &format!("codec.path = '../../codec'\n{}[workspace]\n", size_table(8)));
    projects.seed("app/fuzz/target");
    assert_mentions(failure_of(&mut projects.plain_cargo("app/fuzz", "run")), &["differs between", "fuzz"]);
    projects.seed("shared");
    let mut sharing = projects.plain_cargo("app/fuzz", "run --target-dir ../../shared");
    assert_mentions(failure_of(&mut sharing), &["differs between", "fuzz"]);
    projects.name("app/fuzz");
    settles_on(&mut projects.plain_cargo("app/fuzz", "run"), "8");

    projects.app("other", 9);
    projects.seed("other/target");
    let from_app = || projects.plain_cargo("app", "run --manifest-path ../other/Cargo.toml");
    assert_mentions(failure_of(&mut from_app()), &["differs between", "holds the target directory"]);
    projects.replace("other/Cargo.toml", "ring.size = 9", "");
    assert_mentions(failure_of(&mut from_app()), &["differs between"]);
    settles_on(from_app().env("SCRATCH_PROJECT", projects.path("other")), DEFAULT);
    settles_on(&mut projects.plain_cargo("app", "run --target-dir ../other/target"), "7");
}

#[test]
fn doctest_gets_the_value_that_its_library_got() {
    let projects = Projects::new();
    let doctest = "/// ```\n/// assert_eq!(preferences_macros::const_preference!(\"ring.size\": usize = 1), codec::SIZE);\n/// ```\n";
    projects.append("codec/src/lib.rs", &format!("{doctest}pub struct Documented;\n"));
    projects.named_app("named", 7);
    projects.app_with("unnamed", CODEC_BY_PATH);
    for directory in ["codec", "named", "unnamed"] {
        let output = build(&mut projects.cargo(directory, &["test", "--doc", "-p", "codec"])).output;
        assert_mentions(output, &["1 passed"]);
    }
}

#[test]
fn packaging_works_and_leaves_the_checkout_clean() {
    let projects = Projects::new();
    publishable_codec(&projects, "library");
    projects.append("library/src/lib.rs", "const _: () = assert!(SIZE > 1);\n");
    projects.write(".cargo/config.toml", format!("[patch.crates-io]\n{}", macros_dependency()));
    projects.write("library/.gitignore", "/target\n/Cargo.lock\n");
    projects.commit("library");
    let package = || {
        build(&mut projects.cargo("library", &["check"]));
        build(&mut projects.cargo("library", &["package", "--exclude-lockfile"]));
        stdout_of(&mut projects.cargo("library", &["package", "--exclude-lockfile", "--list"]))
    };
    assert!(!package().contains("LocalPreferences"));
    assert!(!files_beneath(&projects.path("library")).iter().any(|file| file.contains("LocalPreferences")));

    // The packaged copy has no local file, and still is not another project.
    projects.name("library");
    projects.append("library/.gitignore", "/LocalPreferences.toml\n");
    projects.commit("library");
    fs::write(projects.path("library/LocalPreferences.toml"), "codec.ring.size = 2").unwrap();
    assert!(!package().contains("LocalPreferences"));
}
