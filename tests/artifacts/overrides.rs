//! `Overrides.toml`.

use scratch::artifacts::*;
use scratch::{ErrorKind, Package};
use test_support::{Sandbox, assert_mentions};

use crate::samples::*;

const OVERRIDES: &str = "depot/artifacts/Overrides.toml";

fn bound() -> Sandbox {
    let sandbox = Sandbox::new();
    bind_file(&sandbox, "data", &hello(), &hello_archive());
    sandbox
}

#[test]
fn path_stands_in_and_is_never_removed() {
    let sandbox = bound();
    let local = sandbox.path("project");
    sandbox.write(OVERRIDES, format!("{HELLO} = '{}'\n", local.display()));
    assert_eq!(install(&sandbox, "data").unwrap(), local);
    sandbox.run(|| {
        assert_eq!(
            (artifact_path(&hello()).unwrap(), artifact_exists(&hello()).unwrap()),
            (local.clone(), true)
        );
        assert_eq!(verify_artifact(&hello()).unwrap_err().kind(), ErrorKind::NotFound);
        remove_artifact(&hello()).unwrap();
    });
    assert!(local.join("Cargo.toml").exists());
    assert_eq!(stored(&sandbox), ["Overrides.toml"]);
}

#[test]
fn hashes_lead_on_to_other_hashes() {
    let sandbox = bound();
    let (between, patched) = ("1".repeat(40), sandbox.run(|| create("patched")));
    sandbox.write(OVERRIDES, format!("{} = '{between}'\n'{between}' = '{patched}'\n", HELLO.to_uppercase()));
    assert_eq!(sandbox.read(install(&sandbox, "data").unwrap().join("foo")), "patched");
}

#[test]
fn earlier_depot_wins_and_can_cancel() {
    let (sandbox, shared) = (bound(), Sandbox::new());
    let (theirs, mine) = (shared.run(|| create("theirs")), sandbox.run(|| create("mine")));
    let context = sandbox.context().with_read_only_depot(shared.path("depot"));
    let contents = || sandbox.read(install_in(&context, &sandbox, "data").unwrap().join("foo"));
    shared.write(OVERRIDES, format!("{HELLO} = '{theirs}'"));
    assert_eq!(contents(), "theirs");
    sandbox.write(OVERRIDES, format!("{HELLO} = '{mine}'"));
    assert_eq!(contents(), "mine");
    sandbox.write(OVERRIDES, format!("{HELLO} = ''"));
    assert_eq!(contents(), "Hello, world!");
}

#[test]
fn table_of_a_package_overrides_its_names_only() {
    let sandbox = bound();
    let (app, patched) = (Package::named("app").unwrap(), sandbox.run(|| create("patched")));
    sandbox.write(OVERRIDES, format!("[{}]\ndata = '{patched}'\n", app.uuid()));
    let contents = |package| {
        let options = InstallOptions::new().package(package);
        let path =
            sandbox.run(|| ensure_artifact_installed_with("data", sandbox.path(TOML), &options, |_| {}));
        sandbox.read(path.unwrap().join("foo"))
    };
    assert_eq!([contents(app), contents(Package::named("other").unwrap())], ["patched", "Hello, world!"]);
}

#[test]
fn override_that_cannot_be_honoured_is_an_error_at_its_line() {
    let sandbox = bound();
    let other = "1".repeat(40);
    let cases = [
        (format!("{HELLO} = '{}'", sandbox.path("absent").display()), "not a directory"),
        (format!("{HELLO} = '{other}'"), "which no depot has"),
        (format!("{HELLO} = '{HELLO}'"), "circle"),
        (format!("{HELLO} = 'relative/path'"), "neither an absolute path"),
        (format!("{HELLO} = 7"), "neither an absolute path"),
        (format!("data = '{other}'"), "not a tree hash"),
        (format!("[app]\ndata = '{other}'"), "not the UUID"),
    ];
    for (line, reason) in cases {
        sandbox.write(OVERRIDES, format!("# Mine.\n{line}\n"));
        assert_mentions(install(&sandbox, "data").unwrap_err(), &["Overrides.toml:2:", reason]);
    }
    assert_eq!(stored(&sandbox), ["Overrides.toml"]);
}
