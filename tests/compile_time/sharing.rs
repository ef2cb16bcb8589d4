//! Projects that share a target directory never get each other's values.
#![cfg(target_os = "linux")]

use std::process::Command;

use test_support::{assert_mentions, stdout_of};

use crate::projects::*;

/// The projects `one` and `two`, which set 7 and 8, and a target directory for both.
fn pair(target: &str) -> Projects {
    let projects = Projects::new();
    projects.app("one", 7);
    projects.app("two", 8);
    projects.seed(target);
    projects
}

const TURNS: [(&str, &str); 4] = [("one", "7"), ("two", "8"), ("one", "7"), ("two", "8")];

#[test]
fn projects_take_turns_in_an_outside_target_directory() {
    let projects = pair("out");
    for (name, size) in TURNS {
        settles_on(projects.plain_cargo(name, "run").env("CARGO_TARGET_DIR", projects.path("out")), size);
    }
}

#[test]
fn projects_take_turns_in_the_target_directory_of_one_of_them() {
    let projects = pair("one/target");
    for (name, size) in TURNS {
        let line = if name == "one" { "run" } else { "run --target-dir ../one/target" };
        settles_on(&mut projects.plain_cargo(name, line), size);
    }
}

/// Two checkouts of a workspace that has `codec` as a member.
fn checkouts() -> Projects {
    let projects = Projects::new();
    for (name, size) in &TURNS[..2] {
        projects.app_with(&format!("{name}/app"), "codec.path = 'codec'\n[workspace]\n");
        projects.codec(&format!("{name}/app/codec"), &macros_dependency());
        projects.write(format!("{name}/app/LocalPreferences.toml"), format!("codec.ring.size = {size}"));
    }
    projects
}

#[test]
fn checkouts_of_one_workspace_take_turns() {
    let projects = checkouts();
    for (name, size) in TURNS {
        settles_on(&mut projects.cargo(&format!("{name}/app"), &["run"]), size);
    }
}

#[test]
fn checkouts_whose_target_directories_link_to_one_take_turns() {
    let projects = checkouts();
    projects.seed("out");
    for (name, _) in &TURNS[..2] {
        std::os::unix::fs::symlink(projects.path("out"), projects.path(format!("{name}/app/target")))
            .unwrap();
    }
    for (name, size) in TURNS {
        settles_on(&mut projects.plain_cargo(&format!("{name}/app"), "run"), size);
    }
}

/// No variable tells these builds apart, so the right value costs a compilation each time.
fn take_turns_unseen(run: impl Fn(&str) -> Command) {
    for (name, size) in TURNS {
        let log = build(&mut run(name)).prints(size).log;
        assert_mentions(log, &["warning: codec compiles in every build", "SCRATCH_PROJECT"]);
    }
}

#[test]
fn projects_take_turns_by_manifest_path() {
    let projects = pair("out");
    let run = |name: &str| {
        projects.plain_cargo("", &format!("run --manifest-path {name}/Cargo.toml --target-dir out"))
    };
    take_turns_unseen(run);
    for (name, size) in TURNS {
        settles_on(run(name).env("SCRATCH_PROJECT", projects.path(name)), size);
    }
}

#[test]
fn projects_take_turns_under_a_stale_pwd() {
    let projects = pair("one/target");
    take_turns_unseen(|name| {
        let mut command = projects.plain_cargo(name, "run");
        command.env("PWD", projects.path("")).env("CARGO_TARGET_DIR", projects.path("one/target"));
        command
    });
}

#[test]
fn project_named_in_the_configuration_settles_from_any_directory() {
    let projects = pair("out");
    let config =
        "build.target-dir = '../out'\nenv.SCRATCH_PROJECT = { value = 'Cargo.toml', relative = true }";
    for (name, size) in TURNS {
        projects.write(format!("{name}/.cargo/config.toml"), config);
        settles_on(projects.plain_cargo(name, "run").env("PWD", projects.path("")), size);
        build(&mut projects.plain_cargo(&format!("{name}/src"), "run")).prints(size).compiles_nothing();
    }
}

#[test]
fn moved_project_follows_its_own_manifest() {
    let projects = pair("one/target");
    settles_on(&mut projects.plain_cargo("one", "run"), "7");
    std::fs::rename(projects.path("one"), projects.path("moved")).unwrap();
    projects.replace("moved/Cargo.toml", "size = 7", "size = 9");
    settles_on(&mut projects.plain_cargo("moved", "run"), "9");
}

#[test]
fn workspace_that_is_copied_with_its_target_directory_follows_its_own_files() {
    let projects = Projects::new();
    projects.app_with("one/app", &format!("codec.path = 'codec'\n{}[workspace]\n", size_table(7)));
    projects.codec("one/app/codec", &macros_dependency());
    projects.write("one/app/LocalPreferences.toml", "codec.ring.size = 8");
    projects.seed("one/app/target");
    let backdate = "find one -path one/app/target -prune -o -type f -exec touch -d 2020-01-01 {} +";
    stdout_of(projects.command("sh").args(["-c", backdate]).current_dir(projects.path("")));
    let run = |name: &str| projects.plain_cargo(&format!("{name}/app"), "run");
    settles_on(&mut run("one"), "8");
    // tar cuts times to whole seconds.
    let copy = "cp -a one three && mkdir two && tar -cC one . | tar -xC two";
    stdout_of(projects.command("sh").args(["-c", copy]).current_dir(projects.path("")));
    std::fs::remove_file(projects.path("two/app/LocalPreferences.toml")).unwrap();
    settles_on(&mut run("two"), "7");
    build(&mut run("one")).prints("8").compiles_nothing();

    stdout_of(&mut projects.plain_cargo("one/app", "clean"));
    projects.write("three/app/LocalPreferences.toml", "codec.ring.size = 9");
    settles_on(&mut run("three"), "9");
}

#[test]
fn moved_root_package_notices_a_new_local_file() {
    let projects = Projects::new();
    projects.write("codec/src/main.rs", "fn main() { print!(\"{}\", codec::SIZE) }");
    projects.seed("codec/target");
    settles_on(&mut projects.plain_cargo("codec", "run"), "666");
    std::fs::rename(projects.path("codec"), projects.path("moved")).unwrap();
    build(&mut projects.plain_cargo("moved", "run")).compiles_nothing();
    projects.write("moved/LocalPreferences.toml", "codec.ring.size = 9");
    settles_on(&mut projects.plain_cargo("moved", "run"), "9");
}
