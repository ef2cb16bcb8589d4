//! A change to any layer reaches the dependency in the next build.

use std::fs;

use scratch::{Package, Scope};

use crate::projects::*;

fn project() -> Projects {
    let projects = Projects::new();
    projects.app("app", 7);
    projects.seed("app/target");
    settles_on(&mut projects.plain_cargo("app", "run"), "7");
    projects
}

#[test]
fn edits_of_the_manifest_and_the_local_file_rebuild() {
    let projects = project();
    let mut run = projects.plain_cargo("app", "run");
    projects.write("app/LocalPreferences.toml", "[other]\nsize = 0\n");
    projects.replace("app/Cargo.toml", "size = 7", "size = 8");
    settles_on(&mut run, "8");
    projects.write("app/LocalPreferences.toml", "[codec.ring]\nsize = 9\n");
    settles_on(&mut run, "9");
    fs::remove_file(projects.path("app/LocalPreferences.toml")).unwrap();
    settles_on(&mut run, "8");
}

#[test]
fn local_file_that_the_library_creates_rebuilds_on_any_system() {
    let projects = Projects::new();
    projects.app("app", 7);
    projects.seed("app/target");
    let mut run = projects.unseen_cargo("app", "run");
    settles_on(&mut run, "7");
    let codec = Package::named("codec").unwrap();
    let context = projects.context().with_project(projects.path("app"));
    context.run(|| scratch::set_preference(&codec, Scope::Local, "ring.size", 9)).unwrap();
    settles_on(&mut run, "9");
}

#[cfg(target_os = "linux")]
#[test]
fn local_file_that_appears_rebuilds_however_old_it_is() {
    let projects = Projects::new();
    let older = projects.write("older.toml", "codec.ring.size = 9");
    projects.app("app", 7);
    let mut run = projects.cargo("app", &["run"]);
    settles_on(&mut run, "7");
    fs::rename(older, projects.path("app/LocalPreferences.toml")).unwrap();
    settles_on(&mut run, "9");
    fs::remove_file(projects.path("app/LocalPreferences.toml")).unwrap();
    settles_on(&mut run, "7");
    projects.write("app/LocalPreferences.toml", "codec.ring.size = 10");
    settles_on(&mut run, "10");
}

#[test]
fn variables_of_the_key_and_of_its_table_rebuild() {
    let projects = project();
    let run = || projects.plain_cargo("app", "run");
    build(run().env("SCRATCH_PREFS_CODEC__OTHER", "0")).compiles_nothing();
    settles_on(run().env("SCRATCH_PREFS_CODEC__RING__SIZE", "8"), "8");
    settles_on(run().env("SCRATCH_PREFS_CODEC__RING__SIZE", "9"), "9");
    settles_on(run().env("scratch_prefs_codec__ring__size", "10"), "10");
    settles_on(&mut run(), "7");
    settles_on(run().env("SCRATCH_PREFS_CODEC__RING", "{ size = 11 }"), "11");
    projects.write("app/.cargo/config.toml", "env.SCRATCH_PREFS_CODEC__RING__SIZE = '12'");
    settles_on(&mut run(), "12");
}
