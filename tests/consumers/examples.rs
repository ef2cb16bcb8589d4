//! The examples, copied into a crate of their own as a reader would.

use test_support::{assert_mentions, repository, stdout_of};

use crate::*;

#[test]
fn the_examples_do_what_they_say_and_leave_the_manifest_alone() {
    let crates = consumers();
    crates.package("app", "app", "1.4.2", "");
    for name in ["quickstart", "per_version_cache", "depot_default", "download_cache"] {
        let source = std::fs::read(repository().join(format!("examples/{name}.rs"))).unwrap();
        crates.write(format!("app/examples/{name}.rs"), source);
    }
    let manifest = crates.read("app/Cargo.toml");
    let run = |name: &str| stdout_of(&mut crates.cargo("app", &["run", "--example", name]));

    assert_mentions(run("quickstart"), &["Built", "148933 primes", "run number 1"]);
    assert_mentions(run("quickstart"), &["Reused", "148933 primes", "run number 2"]);
    assert_mentions(run("per_version_cache"), &["Compiled", "rules-1.4"]);
    assert_mentions(run("per_version_cache"), &["Reused", "rules-1.4"]);
    assert_eq!(run("download_cache").matches("fetching").count(), 2);
    assert_eq!(run("download_cache").matches("fetching").count(), 0);
    assert_eq!(
        run("depot_default"),
        "a new project:            threads = 4 (depot)\n\
         the default changes:      threads = 8 (depot)\n\
         the project overrides it: threads = 2 (project)\n\
         the default changes:      threads = 2 (project)\n\
         the project clears it:    threads = 16 (depot)\n"
    );
    assert_eq!(crates.read("app/Cargo.toml"), manifest);
}
