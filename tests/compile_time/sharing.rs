//! Projects that share a target directory, or were copied with one, never get each other's values.

use crate::projects::*;

const TURNS: [(&str, &str); 4] = [("one", "7"), ("two", "8"), ("one", "7"), ("two", "8")];

#[test]
fn named_projects_take_turns_whatever_pwd_says() {
    let projects = Projects::new();
    projects.named_app("one", 7);
    projects.named_app("two", 8);
    projects.seed("out");
    for (name, size) in TURNS {
        settles_on(
            projects.plain_cargo(name, "run --target-dir ../out").env("PWD", projects.path("one")),
            size,
        );
    }
}

#[test]
fn unnamed_project_that_is_built_from_inside_another_gets_no_value_of_that() {
    let projects = Projects::new();
    projects.app("one", 7);
    projects.app("two", 8);
    projects.app_with("plain", CODEC_BY_PATH);
    projects.seed("out");
    let run = |directory: &str, name: &str| {
        projects
            .plain_cargo(directory, &format!("run --manifest-path ../{name}/Cargo.toml --target-dir ../out"))
    };
    settles_on(&mut run("plain", "plain"), DEFAULT);
    asks_for_a_name(&mut run("one", "one"));
    asks_for_a_name(&mut run("one", "two"));
    for (name, size) in TURNS {
        settles_on(run("one", name).env("SCRATCH_PROJECT", projects.path(name)), size);
    }
    settles_on(&mut run("plain", "plain"), DEFAULT);
}

#[test]
fn unnamed_project_in_anothers_target_directory_is_seen() {
    let projects = Projects::new();
    projects.app_with("one", CODEC_BY_PATH);
    projects.app("two", 8);
    projects.seed("one/target");
    settles_on(&mut projects.plain_cargo("one", "run"), DEFAULT);
    asks_for_a_name(&mut projects.plain_cargo("two", "run --target-dir ../one/target"));
}

#[cfg(unix)]
#[test]
fn checkouts_of_a_root_package_take_turns_behind_links_to_one_target_directory() {
    let projects = Projects::new();
    projects.seed("out");
    for (name, size) in &TURNS[..2] {
        projects.codec(name, &(macros_dependency() + &size_table(size.parse().unwrap())));
        projects.write(format!("{name}/src/main.rs"), "fn main() { print!(\"{}\", codec::SIZE) }");
        std::os::unix::fs::symlink(projects.path("out"), projects.path(format!("{name}/target"))).unwrap();
    }
    for (name, size) in TURNS {
        settles_on(&mut projects.plain_cargo(name, "run"), size);
    }
}

fn copy(projects: &Projects, from: &str, to: &str) {
    for file in test_support::files_beneath(&projects.path(from)) {
        copy_with_time(&projects.path(from).join(&file), &projects.path(to).join(&file));
    }
}

#[test]
fn copied_checkout_follows_its_own_files_or_stops() {
    let projects = Projects::new();
    projects.workspace("app", "");
    projects.seed("app/target");
    settles_on(&mut projects.plain_cargo("app", "run"), DEFAULT);
    copy(&projects, "app", "unnamed");
    projects.append("unnamed/Cargo.toml", &size_table(8));
    asks_for_a_name(&mut projects.plain_cargo("unnamed", "run"));

    projects.append("app/Cargo.toml", &size_table(7));
    projects.name("app");
    settles_on(&mut projects.plain_cargo("app", "run"), "7");
    copy(&projects, "app", "named");
    projects.write("named/LocalPreferences.toml", "codec.ring.size = 9");
    settles_on(projects.plain_cargo("named", "run").env("PWD", projects.path("app")), "9");
    build(&mut projects.plain_cargo("app", "run")).prints("7").compiles_nothing();
}

#[test]
fn moved_root_package_stays_fresh_and_follows_its_own_files() {
    let projects = Projects::new();
    projects.write("codec/src/main.rs", "fn main() { print!(\"{}\", codec::SIZE) }");
    projects.seed("codec/target");
    settles_on(&mut projects.plain_cargo("codec", "run"), "666");
    std::fs::rename(projects.path("codec"), projects.path("moved")).unwrap();
    build(&mut projects.plain_cargo("moved", "run")).compiles_nothing();
    projects.write("moved/LocalPreferences.toml", "codec.ring.size = 9");
    settles_on(&mut projects.plain_cargo("moved", "run"), "9");
}
