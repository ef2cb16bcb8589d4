//! A dependency finds the project, however Cargo is called and wherever the dependency comes from.

use std::fs;

use test_support::{assert_mentions, failure_of, stdout_of};

use crate::projects::*;

#[test]
fn path_dependency_gets_the_value_in_the_default_target_directory() {
    let projects = Projects::new();
    projects.app("app", 7);
    projects.seed("app/target");
    settles_on(&mut projects.plain_cargo("app", "run"), "7");
    settles_on(&mut projects.plain_cargo("app/src", "run"), "7");
    settles_on(&mut projects.plain_cargo("", "run --manifest-path app/Cargo.toml"), "7");
    settles_on(projects.plain_cargo("app", "run").env_remove("PWD"), "7");
}

#[test]
fn check_clippy_and_test_get_the_value() {
    let projects = Projects::new();
    projects.app("app", 7);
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

#[cfg(target_os = "linux")]
#[test]
fn moved_output_gets_the_value() {
    let projects = Projects::new();
    projects.app("app", 7);
    for directory in ["by-variable", "by-flag", "by-config"] {
        projects.seed(directory);
    }
    settles_on(projects.plain_cargo("app", "run").env("CARGO_TARGET_DIR", projects.path("by-variable")), "7");
    settles_on(&mut projects.plain_cargo("app", "run --target-dir ../by-flag"), "7");
    projects.write("app/.cargo/config.toml", "build.build-dir = '../by-config'");
    settles_on(&mut projects.plain_cargo("app", "run"), "7");
}

#[cfg(target_os = "linux")]
#[test]
fn manifest_path_beats_the_project_that_cargo_was_started_in() {
    let projects = Projects::new();
    projects.app("app", 7);
    projects.app("other", 8);
    stdout_of(&mut projects.plain_cargo("other", "tree"));
    projects.seed("app/target");
    projects.seed("out");
    settles_on(&mut projects.plain_cargo("other", "run --manifest-path ../app/Cargo.toml"), "7");
    let moved = "--color never run --manifest-path=../app/Cargo.toml --target-dir ../out";
    build(&mut projects.plain_cargo("other", moved)).prints("7");
    let unrelated = "run --manifest-path app/Cargo.toml --target-dir out -- --manifest-path other/Cargo.toml";
    build(&mut projects.plain_cargo("", unrelated)).prints("7");
    settles_on(&mut projects.plain_cargo("app", "run --manifest-path Cargo.toml --target-dir ../out"), "7");
}

#[cfg(target_os = "linux")]
#[test]
fn stale_pwd_is_not_believed() {
    let projects = Projects::new();
    projects.app("app", 7);
    projects.app("other", 8);
    stdout_of(&mut projects.plain_cargo("other", "tree"));
    build(projects.cargo("app", &["run"]).env("PWD", projects.path("other"))).prints("7");
    projects.seed("app/target");
    settles_on(projects.plain_cargo("app", "run").env("PWD", projects.path("other")), "7");
}

#[cfg(target_os = "linux")]
#[test]
fn wrapper_script_hides_nothing() {
    use std::os::unix::fs::PermissionsExt;
    let projects = Projects::new();
    projects.app("app", 7);
    let wrapper = projects.write("wrapper", "#!/bin/sh\n\"$@\"\nexit $?\n");
    fs::set_permissions(&wrapper, fs::Permissions::from_mode(0o755)).unwrap();
    build(projects.cargo("app", &["run"]).env("RUSTC_WRAPPER", &wrapper)).prints("7");
    projects.seed("app/target");
    settles_on(projects.plain_cargo("app", "run").env("RUSTC_WRAPPER", &wrapper), "7");
}

#[test]
fn alias_that_hides_the_manifest_path_is_not_taken_for_a_build_here() {
    let projects = Projects::new();
    projects.app("app", 7);
    projects.app("other", 8);
    stdout_of(&mut projects.plain_cargo("other", "tree"));
    projects.write("other/.cargo/config.toml", "alias.task = 'run --manifest-path ../app/Cargo.toml'");
    projects.seed("app/target");
    let log = build(&mut projects.plain_cargo("other", "task")).prints("7").log;
    assert_mentions(log, &["warning: codec takes its preferences from", "although Cargo was started in"]);
}

#[test]
fn workspace_member_gets_the_value_and_is_fresh_from_any_directory() {
    let projects = Projects::new();
    let root = "[workspace]\nmembers = ['app', 'codec']\nresolver = '3'\n\
        [workspace.metadata.preferences.codec]\nring.size = 7\n";
    projects.write("team/Cargo.toml", root);
    projects.pin_versions("team");
    projects.codec("team/codec", &(macros_dependency() + &size_table(666)));
    let doctest =
        "/// ```\n/// assert_eq!(preferences_macros::const_preference!(\"ring.size\": u8), 7);\n/// ```\n";
    projects.append("team/codec/src/lib.rs", &format!("{doctest}pub struct Documented;\n"));
    projects.app_with("team/app", CODEC_BY_PATH);
    projects.seed("team/target");
    settles_on(&mut projects.plain_cargo("team", "run"), "7");
    build(&mut projects.plain_cargo("team/app/src", "run")).prints("7").compiles_nothing();
    build(&mut projects.plain_cargo("", "run --manifest-path team/Cargo.toml")).compiles_nothing();
    assert_mentions(build(&mut projects.plain_cargo("team/codec", "test --doc")).output, &["1 passed"]);
}

#[test]
fn member_of_another_workspace_gets_the_value_of_its_user() {
    let projects = Projects::new();
    let theirs = "[workspace]\nmembers = ['codec']\nresolver = '3'\n\
        [workspace.metadata.preferences.codec]\nring.size = 666\n";
    projects.write("theirs/Cargo.toml", theirs);
    projects.pin_versions("theirs");
    projects.codec("theirs/codec", &macros_dependency());
    stdout_of(&mut projects.plain_cargo("theirs", "tree"));
    projects.app_with("app", "codec = { path = '../theirs/codec' }\n");
    projects.seed("app/target");
    settles_on(&mut projects.plain_cargo("app", "run"), DEFAULT);
    projects.append("app/Cargo.toml", &size_table(7));
    settles_on(&mut projects.plain_cargo("app", "run"), "7");
}

/// Writes a `codec` that names the macros by version, as a published one does.
fn publishable_codec(projects: &Projects, directory: &str) {
    projects.codec(directory, &format!("preferences-macros = '*'\n{}", size_table(666)));
    projects
        .append(format!("{directory}/Cargo.lock"), "\n[[package]]\nname = \"codec\"\nversion = \"0.1.0\"\n");
}

fn file_url(projects: &Projects, directory: &str) -> String {
    format!(
        "file:///{}",
        projects.path(directory).to_str().unwrap().replace('\\', "/").trim_start_matches('/')
    )
}

/// Makes the packages in `vendor/` a registry called `local`, and returns the settings that say so.
fn vendored_registry(projects: &Projects, vendor: &str) -> String {
    for package in fs::read_dir(projects.path(vendor)).unwrap() {
        projects.write(package.unwrap().path().join(".cargo-checksum.json"), r#"{"files":{}}"#);
    }
    let (index, vendor) = (file_url(projects, "index"), projects.path(vendor));
    format!(
        "registries.local.index = '{index}'\n\
         source.local = {{ registry = '{index}', replace-with = 'vendored' }}\n\
         source.vendored.directory = '{}'\n[patch.crates-io]\n{}",
        vendor.display(),
        macros_dependency()
    )
}

/// Commits `directory`, and has Cargo clone it, which it will not do offline even for a local URL.
/// It is asked for a package without dependencies, so that going online reaches nothing else.
fn push(projects: &Projects, directory: &str) {
    let fetched = format!("marker.git = '{}'\n", file_url(projects, directory));
    for (directory, name, dependency) in
        [(&*format!("{directory}/marker"), "marker", ""), ("fetcher", "fetcher", &fetched)]
    {
        projects.bare_package(directory, name, "0.1.0", &format!("{dependency}[workspace]\n"));
        projects.write(format!("{directory}/src/lib.rs"), "");
        fs::remove_file(projects.path(format!("{directory}/Cargo.lock"))).unwrap();
    }
    projects.commit(directory);
    stdout_of(projects.plain_cargo("fetcher", "fetch").env_remove("CARGO_NET_OFFLINE"));
}

fn follows_the_project(projects: &Projects) {
    projects.seed("app/target");
    settles_on(&mut projects.plain_cargo("app", "run"), DEFAULT);
    projects.append("app/Cargo.toml", &size_table(7));
    settles_on(&mut projects.plain_cargo("app", "run"), "7");
    build(&mut projects.plain_cargo("app", "build --package codec")).compiles_nothing();
}

#[test]
fn git_dependency_gets_the_value() {
    let projects = Projects::new();
    publishable_codec(&projects, "repository");
    push(&projects, "repository");
    let url = file_url(&projects, "repository");
    projects.app_with("app", &format!("codec.git = '{url}'\n[patch.crates-io]\n{}", macros_dependency()));
    stdout_of(&mut projects.plain_cargo("app", "tree"));
    follows_the_project(&projects);
}

#[test]
fn registry_dependency_gets_the_value() {
    let projects = Projects::new();
    publishable_codec(&projects, "app/vendor/codec");
    projects.write("app/.cargo/config.toml", vendored_registry(&projects, "app/vendor"));
    projects.app_with("app", "codec = { version = '0.1', registry = 'local' }\n");
    follows_the_project(&projects);
}

#[test]
fn install_from_a_path_gets_the_value() {
    let projects = Projects::new();
    projects.app("app", 7);
    projects.app("other", 8);
    stdout_of(&mut projects.plain_cargo("app", "tree"));
    if cfg!(target_os = "linux") {
        stdout_of(&mut projects.plain_cargo("other", "tree"));
        fs::remove_file(projects.path("app/Cargo.lock")).unwrap();
    }
    projects.seed("app/target");
    let log =
        build(&mut projects.plain_cargo("other", "install --debug --path ../app --root ../installed")).log;
    assert!(!log.contains("warning: codec"), "{log}");
    assert_eq!(stdout_of(&mut projects.command(projects.path("installed/bin/app"))), "7");
}

#[cfg(target_os = "linux")]
const TOOL_SOURCE: &str =
    r#"fn main() { print!("{} {}", codec::SIZE, preferences_macros::const_preference!("name": &str)) }"#;

#[cfg(target_os = "linux")]
#[test]
fn install_from_a_registry_warns_and_takes_nothing_from_the_working_directory() {
    let projects = Projects::new();
    publishable_codec(&projects, "vendor/codec");
    let own = "[package.metadata.preferences.tool]\nname = 'own'\n";
    let dependencies = "codec = { version = '0.1', registry = 'local' }\npreferences-macros = '*'\n";
    projects.app_with("vendor/tool", &format!("{dependencies}{}{own}", size_table(7)));
    projects.write("vendor/tool/src/main.rs", TOOL_SOURCE);
    projects.write("registry.toml", vendored_registry(&projects, "vendor"));
    projects.app("other", 8);
    stdout_of(&mut projects.plain_cargo("other", "tree"));
    projects.seed("out");
    let line = "install tool --debug --registry local --config ../registry.toml --root ../installed --target-dir ../out";
    let installed = || stdout_of(&mut projects.command(projects.path("installed/bin/tool")));

    let log = build(&mut projects.plain_cargo("other", line)).log;
    assert_mentions(
        log,
        &["warning: codec is compiled without a project's preferences", "SCRATCH_PROJECT", "--force"],
    );
    assert_eq!(installed(), "1 own");

    let mut remedy = projects.plain_cargo("other", line);
    build(remedy.arg("--force").env("SCRATCH_PROJECT", projects.path("vendor/tool")));
    assert_eq!(installed(), "7 own");
}

#[cfg(target_os = "linux")]
#[test]
fn install_from_git_reaches_the_repositorys_own_packages_and_warns_for_the_rest() {
    let projects = Projects::new();
    let outside = format!("codec.path = '{}'\n", projects.path("codec").display());
    let own = "[package.metadata.preferences.tool]\nname = 'own'\n[workspace]\n";
    projects.app_with("tool", &format!("{outside}{}{}{own}", macros_dependency(), size_table(7)));
    projects.write("tool/src/main.rs", TOOL_SOURCE);
    push(&projects, "tool");
    projects.seed("out");
    let line =
        format!("install --debug --git {} --root installed --target-dir out", file_url(&projects, "tool"));
    let log = build(&mut projects.plain_cargo("", &line)).log;
    assert_mentions(log, &["warning: codec is compiled without a project's preferences"]);
    let installed = || stdout_of(&mut projects.command(projects.path("installed/bin/tool")));
    assert_eq!(installed(), "1 own");

    projects.codec("tool/codec", &macros_dependency());
    projects.replace("tool/Cargo.toml", &outside, "codec.path = 'codec'\n");
    push(&projects, "tool");
    build(&mut projects.plain_cargo("", &line));
    assert_eq!(installed(), "7 own");
}

#[test]
fn scratch_project_comes_first() {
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

#[cfg(unix)]
#[test]
fn without_a_view_of_cargo_a_guess_is_checked_and_a_weak_one_is_announced() {
    let projects = Projects::new();
    projects.app("app", 7);
    projects.bare_package("unrelated", "unrelated", "0.1.0", &size_table(666));
    projects.seed("app/target");
    projects.seed("out");
    let unseen = |directory, line| projects.unseen_cargo(directory, line);
    settles_on(&mut unseen("app", "run"), "7");
    settles_on(&mut unseen("unrelated", "run --manifest-path ../app/Cargo.toml"), "7");

    let log = build(&mut unseen("app", "run --target-dir ../out")).prints("7").log;
    assert_mentions(log, &["warning: codec takes its preferences from", "the working directory alone"]);

    let hidden = "run --manifest-path ../app/Cargo.toml --target-dir ../out";
    let log = build(&mut unseen("unrelated", hidden)).prints(DEFAULT).log;
    assert_mentions(
        log,
        &["warning: codec is compiled without a project's preferences", "cargo scratch init"],
    );
    settles_on(unseen("unrelated", hidden).env("SCRATCH_PROJECT", projects.path("app")), "7");
}

#[test]
fn entry_of_init_that_reaches_another_project_is_announced() {
    let projects = Projects::new();
    let entry = "env.SCRATCH_PROJECT = { value = 'Cargo.toml', relative = true }";
    projects.app("app", 7);
    projects.write("app/.cargo/config.toml", entry);
    projects.app_with("app/fuzz", &format!("codec.path = '../../codec'\n{}[workspace]\n", size_table(8)));
    projects.app("other", 9);
    for (target, directory, line, built) in [
        ("app/fuzz/target", "app/fuzz", "run", "fuzz"),
        ("other/target", "app", "run --manifest-path ../other/Cargo.toml", "other"),
    ] {
        projects.seed(target);
        let log = build(&mut projects.plain_cargo(directory, line)).prints("7").log;
        let built = format!("{built}{}Cargo.toml", std::path::MAIN_SEPARATOR);
        assert_mentions(
            log,
            &["warning: codec takes its preferences from", "the project being built is", &built],
        );
    }
    projects.write("app/fuzz/.cargo/config.toml", entry);
    settles_on(&mut projects.plain_cargo("app/fuzz", "run"), "8");
}

#[cfg(target_os = "linux")]
#[test]
fn alias_that_builds_another_project_into_this_ones_target_is_announced() {
    let projects = Projects::new();
    projects.app("app", 7);
    projects.app("other", 8);
    let aliases = "[alias]\ntask = 'away --target-dir target'\naway = ['run', '--manifest-path=../app/Cargo.toml']\n\
        here = 'run --package other -- --manifest-path x'";
    projects.write("other/.cargo/config.toml", aliases);
    projects.seed("other/target");
    build(&mut projects.plain_cargo("other", "here")).prints("8").has_no_warning();
    projects.append("codec/src/lib.rs", "\n");
    let log = build(&mut projects.plain_cargo("other", "task")).log;
    assert_mentions(
        log,
        &["warning: codec takes its preferences from", "an alias may build another project"],
    );
}

#[cfg(target_os = "linux")]
#[test]
fn doctest_of_a_dependency_gets_the_value_that_its_library_got() {
    let projects = Projects::new();
    projects.app("app", 7);
    let doctest = "/// ```\n/// assert_eq!((preferences_macros::const_preference!(\"ring.size\": u16), codec::SIZE), (7, 7));\n/// ```\n";
    projects.append("codec/src/lib.rs", &format!("{doctest}pub struct Documented;\n"));
    assert_mentions(
        build(&mut projects.cargo("app", &["test", "--doc", "-p", "codec"])).output,
        &["1 passed"],
    );
}
