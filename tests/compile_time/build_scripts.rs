//! A build script reads the same values, and turns them into `cfg`s.

use scratch::build::Preferences;
use scratch::{ErrorKind, Package};
use test_support::consumer::dependency;
use test_support::{Sandbox, assert_mentions, failure_of, files_beneath, repository, worker};

use crate::projects::*;

#[test]
fn example_picks_its_back_end_and_keeps_it_when_it_is_installed() {
    let projects = Projects::new();
    let example = repository().join("examples/backend");
    for file in files_beneath(&example)
        .iter()
        .filter(|file| file.ends_with(".rs") || file.ends_with("Cargo.toml") || file.ends_with("config.toml"))
    {
        if !file.starts_with("target/") {
            projects.write(format!("example/{file}"), std::fs::read(example.join(file)).unwrap());
        }
    }
    let relative = "scratch-spaces = { path = \"../../../scratch\" }";
    projects.replace("example/checksum/Cargo.toml", relative, &dependency(""));
    projects.pin_versions("example");
    let run = || projects.cargo("example", &["run"]);
    settles_on(&mut run(), "cbf43926 by the table back end\n");
    settles_on(run().env("SCRATCH_PREFS_CHECKSUM__BACKEND", "bitwise"), "cbf43926 by the bitwise back end\n");
    build(&mut projects.cargo("", &["install", "--debug", "--path", "example", "--root", "installed"]));
    build(&mut projects.command(projects.path("installed/bin/backend-example")))
        .prints("cbf43926 by the table back end\n");
    projects.replace("example/Cargo.toml", "\"table\"", "\"tabel\"");
    assert_mentions(
        failure_of(&mut run()),
        &["`backend` of checksum", "Cargo.toml:10) is \"tabel\"", "did you mean \"table\"?"],
    );
}

/// Makes `codec` take its size from its build script.
fn scripted() -> Projects {
    let projects = Projects::new();
    projects.bare_package("codec", "codec", "0.1.0", &format!("[build-dependencies]\n{}", dependency("")));
    let script = r#"fn main() -> scratch::Result<()> {
        Ok(println!("cargo::rustc-env=SIZE={}", scratch::build::preferences!()?.get_or("ring.size", 1)?))
    }"#;
    projects.write("codec/build.rs", script);
    projects.write("codec/src/lib.rs", r#"pub const SIZE: &str = env!("SIZE");"#);
    projects
}

#[test]
fn script_of_a_dependency_follows_every_layer_of_the_project() {
    let projects = scripted();
    projects.app_with("app", CODEC_BY_PATH);
    projects.write("depot/preferences/codec.toml", "ring.size = 666");
    let run = || projects.cargo("app", &["run"]);
    settles_on(&mut run(), DEFAULT);
    projects.append("app/Cargo.toml", "[package.metadata.preferences.codec]\nread_at_run_time = true\n");
    settles_on(&mut run(), DEFAULT);
    projects.append("app/Cargo.toml", "ring.size = 7\n");
    asks_for_a_name(&mut run());
    projects.name("app");
    settles_on(&mut run(), "7");
    projects.write("app/LocalPreferences.toml", "codec.ring.size = 8");
    settles_on(&mut run(), "8");
    settles_on(run().env("SCRATCH_PREFS_CODEC__RING__SIZE", "9"), "9");
    settles_on(run().env("SCRATCH_PROJECT", ""), DEFAULT);
}

#[test]
fn script_tells_projects_apart_in_a_shared_directory() {
    let projects = scripted();
    projects.named_app("one", 7);
    projects.named_app("two", 8);
    projects.app_with("unnamed", CODEC_BY_PATH);
    for (name, size) in [("one", "7"), ("two", "8"), ("unnamed", DEFAULT), ("one", "7")] {
        settles_on(&mut projects.cargo(name, &["run"]), size);
    }
}

fn of_app(root: impl AsRef<std::path::Path>) -> scratch::Result<Preferences> {
    Preferences::of_project(&Package::named("app")?, root)
}

#[test]
fn each_directive_is_one_line_whatever_the_choices_hold() {
    const SLY: &str = "a\"\ncargo::rustc-link-lib=b";
    if worker::role().is_some() {
        let prefs = of_app(worker::path("project")).unwrap();
        assert_eq!(prefs.cfg_choice("io.back-end", &["plain", SLY], "plain").unwrap(), SLY);
        assert_eq!(
            (prefs.cfg_flag("on", false).unwrap(), prefs.cfg_flag("off", false).unwrap()),
            (true, false)
        );
        return;
    }
    let sandbox = Sandbox::new();
    let local =
        sandbox.write("project/LocalPreferences.toml", format!("[app]\non = true\nio.back-end = {SLY:?}"));
    let output = build(&mut sandbox.worker("script")).output;
    let directives: Vec<&str> =
        output.lines().filter_map(|line| Some(line.split_once("cargo::")?.1)).collect();
    let (lower_case, directives): (Vec<&str>, Vec<&str>) =
        directives.iter().partition(|it| it.contains("=scratch_prefs"));
    assert_eq!(lower_case.len(), 4);
    let expected = [
        &format!("rerun-if-changed={}", sandbox.path("project/Cargo.toml").display()),
        &format!("rerun-if-changed={}", local.display()),
        "rerun-if-env-changed=SCRATCH_PREFS_APP__IO",
        "rerun-if-env-changed=SCRATCH_PREFS_APP__IO__BACK_END",
        &format!("rustc-check-cfg=cfg(io_back_end, values(\"plain\", {SLY:?}))"),
        &format!("rustc-cfg=io_back_end={SLY:?}"),
        "rerun-if-env-changed=SCRATCH_PREFS_APP__ON",
        "rustc-check-cfg=cfg(on)",
        "rustc-cfg=on",
        "rerun-if-env-changed=SCRATCH_PREFS_APP__OFF",
        "rustc-check-cfg=cfg(off)",
    ];
    assert_eq!(directives, expected);
}

#[test]
fn mistakes_in_a_script_are_errors() {
    let sandbox = Sandbox::new();
    sandbox.append("project/Cargo.toml", "[package.metadata.preferences.app]\nfast = 'yes'\n");
    sandbox.run(|| {
        let prefs = of_app(sandbox.path("project")).unwrap();
        assert_mentions(prefs.cfg_flag("fast", false).unwrap_err(), &["`fast`", "a string", "Cargo.toml:5"]);
        assert_eq!(prefs.cfg_flag("3d", false).unwrap_err().kind(), ErrorKind::InvalidKey);
        assert_mentions(
            prefs.cfg_choice("fast", &["yes"], "no").unwrap_err(),
            &["\"no\" by default", "\"yes\""],
        );
        assert_mentions(of_app(sandbox.path("gone")).unwrap_err(), &["manifest", "gone"]);
        if cfg!(unix) {
            let manifest = sandbox.write("a\ncargo::warning=b/Cargo.toml", "");
            assert_eq!(of_app(manifest).unwrap_err().kind(), ErrorKind::Unrepresentable);
        }
    });
}
