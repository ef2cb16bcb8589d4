use std::path::PathBuf;
use std::process::Command;

use test_support::consumer::dependency;
use test_support::stdout_of;

use crate::*;

const DEPENDENCY: &str = r#"
    pub fn main() -> scratch::Result<()> {
        if std::env::args().any(|argument| argument == "save") {
            scratch::save_preferences!(&scratch::load_preferences!()?, scope = scratch::Scope::Project)?;
        }
        print!("{}", scratch::load_preferences!()?.get_or("backend", String::from("native"))?);
        scratch::get_scratch!("cache").map(drop)
    }"#;

/// An application in `directory` whose dependency prints its `backend` preference.
fn application(crates: &Consumers, directory: &str, rest: &str) {
    // What a dependency says in its own manifest is for its own development, and never counts.
    crates.package(
        "solver",
        "solver",
        "1.0.0",
        "[package.metadata.preferences.solver]\nbackend = 'its own'\n",
    );
    crates.write("solver/src/lib.rs", DEPENDENCY);
    let dependency = format!("solver = {{ path = '{}' }}\n{rest}", crates.path("solver").display());
    crates.bare_package(directory, "app", "1.0.0", &dependency);
    crates.write(format!("{directory}/src/main.rs"), "use solver::main;");
}

const GPU: &str = "[package.metadata.preferences.solver]\nbackend = 'gpu'\n";

fn copied_out(crates: &Consumers, directory: &str) -> Command {
    let copy = crates.path("installed").with_extension(std::env::consts::EXE_EXTENSION);
    // A child process copies: were the file open for writing here, another test's fork would keep it busy.
    stdout_of(crates.command("cp").arg(crates.binary(directory, "app")).arg(&copy));
    crates.command(copy)
}

#[test]
fn an_application_configures_its_dependency_however_it_is_started() {
    let crates = consumers();
    application(&crates, "app", GPU);
    assert_eq!(stdout_of(&mut crates.cargo("app", &["run"])), "gpu");
    let built = || crates.command(crates.binary("app", "app"));
    assert_eq!(stdout_of(&mut built()), "gpu");

    stdout_of(&mut crates.cargo("app", &["build", "--target-dir", "out"]));
    assert_eq!(stdout_of(&mut crates.command(crates.path("app/out/debug/app"))), "gpu");

    #[cfg(unix)]
    for (target, link, program) in
        [("app/out/debug/app", "link", "link"), ("app/out/debug", "bin", "bin/app")]
    {
        std::os::unix::fs::symlink(crates.path(target), crates.path(link)).unwrap();
        assert_eq!(stdout_of(&mut crates.command(crates.path(program))), "gpu");
    }

    crates.write("other/Cargo.toml", "[workspace.metadata.preferences.solver]\nbackend = 'other'\n");
    for (project, expected) in [("", "native"), ("other", "other"), ("other/Cargo.toml", "other")] {
        assert_eq!(stdout_of(built().env("SCRATCH_PROJECT", project)), expected);
    }
    assert_eq!(stdout_of(built().env("CARGO_MANIFEST_DIR", crates.path("other"))), "gpu");
}

/// Each target of `host` prints or checks its project. `host` also starts the programs in `$GUESTS`.
fn host_with_every_kind_of_target(crates: &Consumers) {
    let rest = format!("[build-dependencies]\n{}[[bench]]\nname = 'b'\nharness = false\n", dependency(""));
    crates.package("host", "host", "1.0.0", &rest);
    let check = r#"pub fn check() {
        let found = scratch::Context::current().project_manifest().unwrap().map(std::path::Path::to_owned);
        assert_eq!(found, Some(concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml").into()));
    }"#;
    let guests = r#"for guest in std::env::split_paths(env!("GUESTS")) {
        let output = std::process::Command::new(guest).output().unwrap();
        assert_eq!(output.stdout, b"native");
    }"#;
    crates.write("host/build.rs", format!("{check} fn main() {{ check(); {guests} }}"));
    crates.write(
        "host/src/lib.rs",
        format!("/// ```\n/// host::check();\n/// ```\n{check} #[test] fn t() {{ check() }}"),
    );
    for program in ["src/main.rs", "examples/e.rs", "benches/b.rs"] {
        crates.write(format!("host/{program}"), format!("fn main() {{ host::check(); {guests} }}"));
    }
    let start =
        r#"assert!(std::process::Command::new(env!("CARGO_BIN_EXE_host")).status().unwrap().success())"#;
    crates.write("host/tests/t.rs", format!("#[test] fn t() {{ host::check(); {start} }}"));
}

#[test]
fn an_inherited_manifest_directory_counts_only_for_programs_of_that_build() {
    let crates = consumers();
    application(&crates, "app", "");
    let target = crates.path("shared target");
    stdout_of(crates.cargo("app", &["build"]).env("CARGO_TARGET_DIR", &target));
    stdout_of(&mut crates.cargo("app", &["build"]));
    let installed = PathBuf::from(copied_out(&crates, "app").get_program());
    let vendored = crates.path("host/target/tools/bin");
    std::fs::create_dir_all(&vendored).unwrap();
    stdout_of(crates.command("cp").arg(&installed).arg(vendored.join("app")));
    let guests = [installed, vendored.join("app"), crates.binary("app", "app"), target.join("debug/app")];

    host_with_every_kind_of_target(&crates);
    crates.append("host/Cargo.toml", GPU);
    for arguments in [&["run"][..], &["run", "--example", "e"], &["test"], &["test", "--bench", "b"]] {
        let mut cargo = crates.cargo("host", arguments);
        stdout_of(
            cargo.env("CARGO_TARGET_DIR", &target).env("GUESTS", std::env::join_paths(&guests).unwrap()),
        );
    }
}

#[test]
fn a_workspace_member_takes_its_preferences_from_the_root() {
    let crates = consumers();
    application(&crates, "root/crates/app", "[package.metadata.preferences.solver]\nbackend = 'ignored'\n");
    let manifest = "[workspace]\nmembers = ['crates/*']\nresolver = '3'\n[workspace.metadata.preferences.solver]\nbackend = 'gpu'\n";
    crates.write("root/Cargo.toml", manifest);
    crates.pin_versions("root");
    assert_eq!(stdout_of(&mut crates.cargo("root/crates/app", &["run"])), "gpu");
    assert_eq!(stdout_of(crates.command(crates.binary("root", "app")).arg("save")), "gpu");
    assert_eq!(crates.read("root/Cargo.toml"), format!("{manifest}__inherit__ = false\n"));
}

#[test]
fn a_copied_binary_uses_the_depot_that_it_is_given_and_no_project() {
    let crates = consumers();
    application(&crates, "app", GPU);
    stdout_of(&mut crates.cargo("app", &["build"]));
    crates.write("elsewhere/preferences/solver.toml", "backend = 'theirs'\n");
    let mut copy = copied_out(&crates, "app");
    copy.env("SCRATCH_DEPOT_PATH", crates.path("elsewhere")).current_dir(crates.path("app"));
    assert_eq!(stdout_of(&mut copy), "theirs");
    assert!(crates.path(format!("elsewhere/scratchspaces/{}/cache", uuid_of("solver"))).is_dir());
    assert!(!crates.path("depot").exists());

    let bytes = std::fs::read(crates.binary("app", "app")).unwrap();
    let text = String::from_utf8_lossy(&bytes);
    assert!(text.contains("backend") && !text.contains("its own") && !text.contains("solver/Cargo.toml"));
}

#[test]
fn a_depot_default_reaches_a_new_project_until_that_has_saved() {
    let crates = consumers();
    application(&crates, "app", "");
    let run_with_default = |default: &str, arguments: &[&str]| {
        crates.write("depot/preferences/solver.toml", format!("backend = '{default}'"));
        stdout_of(crates.cargo("app", &["run"]).args(arguments))
    };
    assert_eq!(run_with_default("first", &[]), "first");
    assert_eq!(run_with_default("second", &["save"]), "second");
    assert_eq!(run_with_default("third", &[]), "second");
    assert_eq!(stdout_of(&mut copied_out(&crates, "app")), "third");
}
