//! A change to any layer reaches the dependency in the next build.

use std::fs;

use crate::projects::*;

fn project() -> Projects {
    let projects = Projects::new();
    projects.named_app("app", 7);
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
fn local_file_that_is_made_by_hand_or_removed_is_noticed_by_every_kind_of_build() {
    let projects = project();
    assert_eq!(projects.read("app/LocalPreferences.toml"), "");
    projects.write("app/LocalPreferences.toml", "codec.ring.size = 9");
    let mut run = projects.plain_cargo("app", "run");
    settles_on(&mut run, "9");
    // This one puts an empty file back, before the other has seen that it was gone.
    fs::remove_file(projects.path("app/LocalPreferences.toml")).unwrap();
    build(&mut projects.plain_cargo("app", "check"));
    settles_on(&mut run, "7");
}

#[cfg(unix)]
#[test]
fn cargo_may_have_any_name() {
    let projects = project();
    let wrapped = projects.path(".cargo-wrapped");
    std::os::unix::fs::symlink(env!("CARGO"), &wrapped).unwrap();
    let (cargo, mut run) = (projects.plain_cargo("app", "run"), projects.command(wrapped));
    run.envs(cargo.get_envs().filter_map(|(name, value)| Some((name, value?))));
    run.arg("run").current_dir(projects.path("app"));
    settles_on(&mut run, "7");
    projects.write("app/LocalPreferences.toml", "codec.ring.size = 9");
    settles_on(&mut run, "9");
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
    projects.append("app/.cargo/config.toml", "SCRATCH_PREFS_CODEC__RING__SIZE = '12'");
    settles_on(&mut run(), "12");
}
